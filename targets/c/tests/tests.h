/* The tests that run on the host, on Cortex-M and under FreeRTOS. They use no C library. */
#ifndef TESTS_H
#define TESTS_H

#include <stdbool.h>

#include "downtree.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* What a test fills memory with that a call must leave alone. */
#define UNTOUCHED 0x5a
/* Above 32 bits, so that a key passed in the wrong registers shows. */
#define KEY(n) ((uint64_t)(n) << 32 | (n))

/* The platform defines these. */
_Noreturn void fail(const char *file, uint32_t line, const char *what);
void pass(const char *test);

/* These test every function from one context. `memory` must have RACE_BYTES(2) or more. */
void test_sizes(char *memory, size_t bytes);
void test_map(char *memory, size_t bytes);
void test_queue(char *memory, size_t bytes);
void test_timers(char *memory, size_t bytes);
void test_table(char *memory, size_t bytes);

#define RACE_SEED 0x646f776e
#define RACE_CAPACITY 24
#define RACE_KEYS 64
/* Enough for any race, as a queue is the largest collection. */
#define RACE_BYTES(racers) DOWNTREE_QUEUE_SIZE(RACE_CAPACITY, racers)

/* One context's part in a race. */
struct racer {
    uint32_t number, racers, random;
    /* Whether it is inside a call that may change the collection. */
    volatile bool is_updating;
    uint32_t refusals;
    /* For each key, the values that this racer put in, less those that it took out. */
    uintptr_t balance[RACE_KEYS];
    /* Some of what it has put in a queue. The value is 0 once that is known to have left. */
    struct pushed {
        downtree_ticket ticket;
        uintptr_t value;
    } pushed[4];
};

void racers_init(struct racer *racers, uint32_t count);
uint32_t racer_random(struct racer *racer);
uint32_t racers_refusals(const struct racer *racers);
uintptr_t racers_balance(const struct racer *racers, uint32_t key);

/* Makes a `call` with `is_updating` set, and gives its status, which may be no error but FULL. */
#define UPDATE(racer, call) ((racer)->is_updating = true, racer_updated(racer, call))
downtree_status racer_updated(struct racer *racer, downtree_status status);

struct race {
    /* What it shows. */
    const char *name;
    /* Makes the collection, with a handle for each racer. */
    void (*begin)(char *memory, size_t bytes, uint32_t racers);
    /* Takes a handle, does so many random operations, checks their results, and gives it back. */
    void (*turn)(struct racer *racer, uint32_t steps);
    /* Checks the contents and the exact capacity once every racer has stopped. */
    void (*audit)(const struct racer *racers);
};

/* A `turn` of a race on a map. */
void map_turn(const downtree_map *map, void (*step)(struct racer *, downtree_handle *),
              struct racer *racer, uint32_t steps);

extern const struct race map_race, queue_race, claim_race, timers_race, table_race;

/* What `table_race` stores. */
struct race_value {
    uintptr_t amount, key, complement;
};

/* The sum of the values in `map_race` that only this racer changes. It takes a handle. */
uintptr_t map_race_own_values(const struct racer *racer);

#endif
