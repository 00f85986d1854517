/*
 * Racers on a map that is often full. They own the even keys in turn, and know those keys' values.
 * The odd keys are shared: what all racers put in, less what they took out, must be what is left.
 */
#include "tests.h"

#define BATCH 6

static downtree_map *map;

/* A value is never 0, which stands for an absent key here, and its low byte names its key. */
static bool belongs(uint64_t key, uintptr_t value)
{
    return (value & 0xff) == key + 1;
}

static bool is_shared(uint32_t key)
{
    return key % 2;
}

static bool owns(const struct racer *racer, uint32_t key)
{
    return !is_shared(key) && key / 2 % racer->racers == racer->number;
}

/* Checks that `key` could have had the value `before`, and records the change to `after`. */
static void note(struct racer *racer, uint32_t key, uintptr_t before, uintptr_t after)
{
    CHECK(before == 0 || belongs(key, before));
    CHECK(!owns(racer, key) || before == racer->balance[key]);
    racer->balance[key] += after - before;
}

static void scan(struct racer *racer, downtree_handle *handle, uint32_t key)
{
    downtree_entry batch[BATCH];
    size_t count, next = 0;
    CHECK(downtree_range(handle, key, key + BATCH - 1, batch, BATCH, &count) == DOWNTREE_OK);
    for (uint32_t k = key; k < key + BATCH && k < RACE_KEYS; k++) {
        uintptr_t value = next < count && batch[next].key == k ? batch[next++].value : 0;
        note(racer, k, value, value);
    }
    CHECK(next == count);
}

static void seek(struct racer *racer, downtree_handle *handle, uint32_t key)
{
    downtree_entry entry = {.key = RACE_KEYS};
    if (downtree_ceiling(handle, key, &entry) == DOWNTREE_OK) {
        CHECK(key <= entry.key && entry.key < RACE_KEYS);
        note(racer, (uint32_t)entry.key, entry.value, entry.value);
    }
    for (; key < entry.key; key++)
        note(racer, key, 0, 0);
}

static void step(struct racer *racer, downtree_handle *handle)
{
    uint32_t key;
    do
        key = racer_random(racer) % RACE_KEYS;
    while (!is_shared(key) && !owns(racer, key));

    uintptr_t value = racer_random(racer) << 8 | (key + 1), seen = 0, found = 0;
    downtree_status status = downtree_get(handle, key, &seen);
    downtree_entry entry;
    CHECK(status == (seen ? DOWNTREE_OK : DOWNTREE_ABSENT));
    note(racer, key, seen, seen);

    switch (racer_random(racer) % 10) {
    case 0:
    case 1:
    case 2:
        status = UPDATE(racer, downtree_insert(handle, key, value, &found));
        note(racer, key, found, status == DOWNTREE_FULL ? 0 : value);
        break;
    case 3:
        status = UPDATE(racer, downtree_insert_if_absent(handle, key, value, &found));
        note(racer, key, found, status == DOWNTREE_OK ? value : found);
        break;
    case 4:
        status = UPDATE(racer, downtree_compare_exchange(handle, key, seen, value, &found));
        CHECK((status == DOWNTREE_OK) == (found && found == seen));
        note(racer, key, found, status == DOWNTREE_OK ? value : found);
        break;
    case 5:
        status = UPDATE(racer, downtree_compare_remove(handle, key, seen, &found));
        CHECK((status == DOWNTREE_OK) == (found && found == seen));
        note(racer, key, found, status == DOWNTREE_OK ? 0 : found);
        break;
    case 6:
        status = UPDATE(racer, downtree_remove(handle, key, &found));
        note(racer, key, found, 0);
        break;
    case 7:
        /* The highest key is a shared one, so this takes nobody's own. */
        status = UPDATE(racer, downtree_pop_last(handle, RACE_KEYS - 1, &entry));
        CHECK(status != DOWNTREE_OK || entry.key == RACE_KEYS - 1);
        note(racer, RACE_KEYS - 1, status == DOWNTREE_OK ? entry.value : 0, 0);
        break;
    case 8:
        seek(racer, handle, key);
        break;
    default:
        scan(racer, handle, key);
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
    size_t present = 0, len;
    CHECK(racers_refusals(racers) > 0);

    CHECK(downtree_acquire(map, &handle) == DOWNTREE_OK);
    for (uint32_t key = 0; key < RACE_KEYS; key++) {
        uintptr_t expected = 0, value = 0;
        for (uint32_t i = 0; i < racers->racers; i++)
            expected += racers[i].balance[key];
        present += downtree_get(handle, key, &value) == DOWNTREE_OK;
        CHECK(value == expected);
    }
    CHECK(downtree_len(map, &len) == DOWNTREE_OK && len == present);
    CHECK(downtree_check(handle) == DOWNTREE_OK);

    for (; len < RACE_CAPACITY; len++)
        CHECK(downtree_insert(handle, RACE_KEYS + len, 0, NULL) == DOWNTREE_OK);
    CHECK(downtree_insert(handle, UINT64_MAX, 0, NULL) == DOWNTREE_FULL);
    CHECK(downtree_release(handle) == DOWNTREE_OK);
}

const struct race map_race = {"racers_on_a_map_lose_nothing", begin, turn, audit};

uintptr_t map_race_own_values(const struct racer *racer)
{
    downtree_handle *handle;
    uintptr_t sum = 0, value;
    CHECK(downtree_acquire(map, &handle) == DOWNTREE_OK);
    for (uint32_t key = 0; key < RACE_KEYS; key++)
        if (owns(racer, key) && downtree_get(handle, key, &value) == DOWNTREE_OK)
            sum += value;
    CHECK(downtree_release(handle) == DOWNTREE_OK);
    return sum;
}
