/* Racers claim and free ranges of a small space, and write their names in those that they hold. */
#include "tests.h"

#define UNITS (RACE_KEYS / 2)
#define LONGEST 6
/* Few, so that the space stays open. */
#define RANGES_A_RACER 2

static downtree_map *map;
/* For each unit, 1 more than the number of its holder, or 0. */
static _Atomic uint32_t holders[UNITS + LONGEST];

static void hand_over(uint32_t start, uintptr_t length, uint32_t from, uint32_t to)
{
    for (uint32_t unit = start; unit < start + length; unit++) {
        CHECK(holders[unit] == from);
        holders[unit] = to;
    }
}

/* A racer's balance has the length of each of its ranges, at that range's start. */
static void step(struct racer *racer, downtree_handle *handle)
{
    uint32_t name = racer->number + 1, start = racer_random(racer) % UNITS, held = 0;
    uintptr_t length = 1 + racer_random(racer) % LONGEST;
    for (uint32_t unit = 0; unit < UNITS; unit++)
        held += racer->balance[unit] > 0;

    if (held == RANGES_A_RACER) {
        while (!racer->balance[start])
            start = (start + 1) % UNITS;
        hand_over(start, racer->balance[start], name, 0);
        CHECK(UPDATE(racer, downtree_remove(handle, start, &length)) == DOWNTREE_OK);
        CHECK(length == racer->balance[start]);
        racer->balance[start] = 0;
    } else if (UPDATE(racer, downtree_claim(handle, start, length)) == DOWNTREE_OK) {
        hand_over(start, length, 0, name);
        racer->balance[start] = length;
    } else {
        racer->refusals++;
    }
}

static void begin(char *memory, size_t bytes, uint32_t racers)
{
    CHECK(downtree_init(memory, bytes, RACE_CAPACITY, racers, &map) == DOWNTREE_OK);
}

static void turn(struct racer *racer, uint32_t steps)
{
    map_turn(map, step, racer, steps);
}

static void audit(const struct racer *racers)
{
    downtree_handle *handle;
    CHECK(racers_refusals(racers) > 0);
    CHECK(downtree_acquire(map, &handle) == DOWNTREE_OK);
    for (uint32_t unit = 0; unit < COUNT(holders); unit++)
        if (downtree_claim(handle, unit, 1) == DOWNTREE_OK)
            CHECK(!holders[unit] && downtree_remove(handle, unit, NULL) == DOWNTREE_OK);
        else
            CHECK(holders[unit]);
    CHECK(downtree_check(handle) == DOWNTREE_OK);
    CHECK(downtree_release(handle) == DOWNTREE_OK);
}

const struct race claim_race = {"racing_claims_never_overlap", begin, turn, audit};
