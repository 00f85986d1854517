/* What all races have in common. */
#include "tests.h"

void racers_init(struct racer *racers, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        racers[i] = (struct racer){.number = i, .racers = count, .random = RACE_SEED + i};
}

uint32_t racer_random(struct racer *racer)
{
    racer->random = racer->random * 1664525 + 1013904223;
    return racer->random >> 16;
}

uint32_t racers_refusals(const struct racer *racers)
{
    uint32_t refusals = 0;
    for (uint32_t i = 0; i < racers->racers; i++)
        refusals += racers[i].refusals;
    return refusals;
}

uintptr_t racers_balance(const struct racer *racers, uint32_t key)
{
    uintptr_t balance = 0;
    for (uint32_t i = 0; i < racers->racers; i++)
        balance += racers[i].balance[key];
    return balance;
}

downtree_status racer_updated(struct racer *racer, downtree_status status)
{
    racer->is_updating = false;
    CHECK(status >= 0 || status == DOWNTREE_FULL);
    racer->refusals += status == DOWNTREE_FULL;
    return status;
}

void map_turn(const downtree_map *map, void (*step)(struct racer *, downtree_handle *),
              struct racer *racer, uint32_t steps)
{
    downtree_handle *handle;
    /* There are as many handles as racers, so none may ever be refused. */
    CHECK(downtree_acquire(map, &handle) == DOWNTREE_OK);
    while (steps--)
        step(racer, handle);
    CHECK(downtree_release(handle) == DOWNTREE_OK);
}
