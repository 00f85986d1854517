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

static const struct race *race;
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

static void *take_turns(void *racer)
{
    for (unsigned turn = 0; turn < TURNS || add(&overlaps, 0) < OVERLAPS; turn++) {
        add(&overlaps, add(&in_a_turn, 1) > 0);
        race->turn(racer, 1 + racer_random(racer) % 8);
        add(&in_a_turn, -1);
    }
    return NULL;
}

static void run(const struct race *next, char *memory, size_t bytes)
{
    struct racer racers[THREADS];
    pthread_t threads[THREADS];

    race = next;
    overlaps = 0;
    race->begin(memory, bytes, THREADS);
    racers_init(racers, THREADS);
    for (uint32_t i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], NULL, take_turns, &racers[i]) == 0);
    for (uint32_t i = 0; i < THREADS; i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
    race->audit(racers);
    pass(race->name);
}

int main(void)
{
    static char for_a_map[DOWNTREE_SIZE(RACE_CAPACITY, THREADS)], memory[RACE_BYTES(THREADS)];

    setvbuf(stdout, NULL, _IOLBF, 0);
    test_sizes(memory, sizeof memory);
    test_map(memory, sizeof memory);
    test_queue(memory, sizeof memory);
    test_timers(memory, sizeof memory);
    test_table(memory, sizeof memory);

    printf("seed %#x\n", RACE_SEED);
    run(&map_race, for_a_map, sizeof for_a_map);
    run(&queue_race, memory, sizeof memory);
    run(&claim_race, for_a_map, sizeof for_a_map);
    run(&timers_race, memory, sizeof memory);
    run(&table_race, memory, sizeof memory);
}
