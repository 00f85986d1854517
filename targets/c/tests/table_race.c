/* Racers on a table of structs. None may see half of one, and each key's amounts must balance. */
#include "tests.h"

static downtree_table *table;

static struct race_value value_for(uint64_t key, uintptr_t amount)
{
    return (struct race_value){amount, (uintptr_t)key, ~amount};
}

static uintptr_t amount_of(uint64_t key, const struct race_value *value)
{
    CHECK(value->key == key && value->amount == ~value->complement);
    return value->amount;
}

static void step(struct racer *racer, downtree_table_handle *handle)
{
    uint64_t key = racer_random(racer) % RACE_KEYS, other = racer_random(racer) % RACE_KEYS;
    struct race_value value = value_for(key, racer_random(racer) + 1), found;
    downtree_status status;

    switch (racer_random(racer) % 6) {
    case 0:
    case 1:
        status = UPDATE(racer, downtree_table_insert(handle, key, &value, &found));
        if (status != DOWNTREE_FULL)
            racer->balance[key] += value.amount - (status == DOWNTREE_PRESENT ? amount_of(key, &found) : 0);
        break;
    case 2:
        if (!UPDATE(racer, downtree_table_remove(handle, key, &found)))
            racer->balance[key] -= amount_of(key, &found);
        break;
    case 3:
        if (!UPDATE(racer, downtree_table_pop_first(handle, key, &key, &found)))
            racer->balance[key] -= amount_of(key, &found);
        break;
    default:
        /* The key's entry gives way to one or two others. */
        if (!downtree_table_ceiling(handle, key, &key, &found)) {
            const struct race_value values[] = {value_for(other, 1), value_for(key, 2)};
            const downtree_table_entry old = {key, &found}, added[] = {{other, values}, {key, values + 1}};
            size_t count = 1 + value.amount % 2;
            uintptr_t amount = amount_of(key, &found);
            if (!UPDATE(racer, downtree_table_replace(handle, &old, 1, added, count, NULL))) {
                racer->balance[key] += 2 * (count - 1) - amount;
                racer->balance[other] += 1;
            }
        }
    }
}

static void begin(char *memory, size_t bytes, uint32_t racers)
{
    CHECK(!downtree_table_init(memory, bytes, RACE_CAPACITY, sizeof(struct race_value), racers, &table));
}

static void turn(struct racer *racer, uint32_t steps)
{
    downtree_table_handle *handle;
    CHECK(downtree_table_acquire(table, &handle) == DOWNTREE_OK);
    while (steps--)
        step(racer, handle);
    CHECK(downtree_table_release(handle) == DOWNTREE_OK);
}

static void audit(const struct racer *racers)
{
    downtree_table_handle *handle;
    struct race_value found;
    CHECK(racers_refusals(racers) > 0);
    CHECK(downtree_table_acquire(table, &handle) == DOWNTREE_OK);
    for (uint32_t key = 0; key < RACE_KEYS; key++)
        CHECK(racers_balance(racers, key) == (downtree_table_remove(handle, key, &found) ? 0 : amount_of(key, &found)));
    for (uint32_t key = 0; key <= RACE_CAPACITY; key++)
        CHECK(downtree_table_insert(handle, key, &found, NULL) == (key < RACE_CAPACITY ? DOWNTREE_OK : DOWNTREE_FULL));
    CHECK(downtree_table_release(handle) == DOWNTREE_OK);
}

const struct race table_race = {"racers_on_a_table_see_whole_values_and_lose_none", begin, turn, audit};
