/* Runs the tests in a process, with threads as the racers. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests.h"

#define THREADS 6
/* Each thread takes at least this many turns, */
#define TURNS 5000
/* and all go on until so many turns have begun during another thread's. */
#define OVERLAPS 5000

static downtree_map *map;
static atomic_uint in_a_turn, overlaps;

_Noreturn void fail(const char *file, uint32_t line, const char *what)
{
    printf("FAIL  %s:%u: %s\n", file, line, what);
    _Exit(EXIT_FAILURE);
}

void pass(const char *test)
{
    printf("ok    %s\n", test);
}

void downtree_panic(const char *file, uint32_t line)
{
    fail(file, line, "the library panicked");
}

/* Relaxed, so that the counting gives ThreadSanitizer no ordering that the library lacks. */
static unsigned add(atomic_uint *counter, int amount)
{
    return atomic_fetch_add_explicit(counter, (unsigned)amount, memory_order_relaxed);
}

static void *race(void *racer)
{
    for (unsigned turn = 0; turn < TURNS || add(&overlaps, 0) < OVERLAPS; turn++) {
        downtree_handle *handle;
        /* There are as many handles as threads, so none may ever be refused. */
        CHECK(downtree_acquire(map, &handle) == DOWNTREE_OK);
        add(&overlaps, add(&in_a_turn, 1) > 0);
        for (uint32_t steps = 1 + racer_random(racer) % 8; steps; steps--)
            racer_step(racer, handle);
        add(&in_a_turn, -1);
        CHECK(downtree_release(handle) == DOWNTREE_OK);
    }
    return NULL;
}

int main(void)
{
    struct racer racers[THREADS];
    pthread_t threads[THREADS];
    size_t bytes;

    setvbuf(stdout, NULL, _IOLBF, 0);
    CHECK(downtree_size(RACE_CAPACITY, THREADS, &bytes) == DOWNTREE_OK);
    char *memory = malloc(bytes);
    CHECK(memory);
    test_contract(memory, bytes);

    printf("seed %#x\n", RACE_SEED);
    CHECK(downtree_init(memory, bytes, RACE_CAPACITY, THREADS, &map) == DOWNTREE_OK);
    for (uint32_t i = 0; i < THREADS; i++) {
        racer_init(&racers[i], i, THREADS);
        CHECK(pthread_create(&threads[i], NULL, race, &racers[i]) == 0);
    }
    for (uint32_t i = 0; i < THREADS; i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
    race_audit(map, racers);
    pass("racing_threads_lose_nothing");
    free(memory);
}
