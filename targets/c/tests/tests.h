/* The tests that run both on the host and on Cortex-M. They use no C library. */
#ifndef TESTS_H
#define TESTS_H

#include <stdbool.h>

#include "downtree.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))

/* The platform defines these. */
_Noreturn void fail(const char *file, uint32_t line, const char *what);
void pass(const char *test);

/* Tests every function from one context. `memory` must hold a map of 8 keys and 2 handles. */
void test_contract(char *memory, size_t bytes);

#define RACE_SEED 0x646f776e
#define RACE_CAPACITY 24
#define RACE_KEYS 64

/*
 * One context's part in a race. Racers own the even keys in turn, and know those keys' values.
 * The odd keys are shared: what all racers put in, less what they took out, must be what is left.
 */
struct racer {
    uint32_t number, racers, random;
    /* For each key, the values that this racer put in, less those that it took out. */
    uintptr_t balance[RACE_KEYS];
    uint32_t refusals;
};

void racer_init(struct racer *racer, uint32_t number, uint32_t racers);
uint32_t racer_random(struct racer *racer);

/* Does one random operation, and checks its result. */
void racer_step(struct racer *racer, downtree_handle *handle);

/* Checks contents, structure and exact capacity once the race is over. */
void race_audit(downtree_map *map, const struct racer *racers);

#endif
