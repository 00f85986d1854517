/* Racers on a queue that is often full. Every value that is pushed must come out exactly once. */
#include "tests.h"

/* Few, so that most are equal to some other. */
#define DEADLINES 8

static downtree_queue *queue;

static void note_taken(struct racer *racer, uintptr_t value)
{
    racer->balance[value % RACE_KEYS] -= value;
}

static void step(struct racer *racer, downtree_queue_handle *handle)
{
    struct pushed *pushed = &racer->pushed[racer_random(racer) % COUNT(racer->pushed)];
    uint64_t deadline = racer_random(racer) % DEADLINES;
    uintptr_t value = racer_random(racer) + 1;
    downtree_entry entry;

    switch (racer_random(racer) % 8) {
    case 0:
    case 1:
    case 2:
        if (!UPDATE(racer, downtree_queue_push(handle, deadline, value, &pushed->ticket))) {
            racer->balance[value % RACE_KEYS] += value;
            pushed->value = value;
        }
        break;
    case 3:
    case 4:
        if (!UPDATE(racer, downtree_queue_pop(handle, 2 * deadline, &entry))) {
            CHECK(entry.key <= 2 * deadline);
            note_taken(racer, entry.value);
        }
        break;
    case 5:
        if (!UPDATE(racer, downtree_queue_cancel(handle, &pushed->ticket, &value))) {
            CHECK(value == pushed->value);
            note_taken(racer, value);
        }
        pushed->value = 0;
        break;
    case 6:
        if (!UPDATE(racer, downtree_queue_reschedule(handle, &pushed->ticket, deadline)))
            CHECK(pushed->value != 0);
        else
            pushed->value = 0;
        break;
    default:
        CHECK(downtree_queue_peek(handle, &deadline) >= 0 && deadline < DEADLINES);
    }
}

static void begin(char *memory, size_t bytes, uint32_t racers)
{
    CHECK(downtree_queue_init(memory, bytes, RACE_CAPACITY, racers, &queue) == DOWNTREE_OK);
}

static void turn(struct racer *racer, uint32_t steps)
{
    downtree_queue_handle *handle;
    CHECK(downtree_queue_acquire(queue, &handle) == DOWNTREE_OK);
    while (steps--)
        step(racer, handle);
    CHECK(downtree_queue_release(handle) == DOWNTREE_OK);
}

static void audit(const struct racer *racers)
{
    static struct racer auditor;
    downtree_queue_handle *handle;
    downtree_entry entry;
    size_t len;
    CHECK(racers_refusals(racers) > 0);
    CHECK(downtree_queue_acquire(queue, &handle) == DOWNTREE_OK);
    CHECK(downtree_queue_len(queue, &len) == DOWNTREE_OK);

    racers_init(&auditor, 1);
    for (uint64_t latest = 0; len > 0; len--, latest = entry.key) {
        CHECK(downtree_queue_pop(handle, UINT64_MAX, &entry) == DOWNTREE_OK && latest <= entry.key);
        note_taken(&auditor, entry.value);
    }
    for (uint32_t key = 0; key < RACE_KEYS; key++)
        CHECK(auditor.balance[key] + racers_balance(racers, key) == 0);

    for (; len < RACE_CAPACITY; len++)
        CHECK(downtree_queue_push(handle, 0, 0, NULL) == DOWNTREE_OK);
    CHECK(downtree_queue_push(handle, 0, 0, NULL) == DOWNTREE_FULL);
    CHECK(downtree_queue_release(handle) == DOWNTREE_OK);
}

const struct race queue_race = {"racers_on_a_queue_lose_nothing", begin, turn, audit};
