/*
 * Racers on timers whose deadlines lie on both sides of the wrap. Each name's balance has every
 * deadline that it was given, less every one that was replaced, stopped or fired. So a stop that a
 * restart has undone, or a timer that has fired twice, shows in the end.
 */
#include "tests.h"

/* Half of all calls restart or stop this one. */
#define CONTESTED 0
/* This one fires and is set again, but is never stopped. */
#define PERIODIC 1
#define SPREAD 64

static downtree_timers *timers;

/* What a deadline adds to a balance. It is never 0. */
static uintptr_t worth(uint32_t deadline)
{
    return deadline + SPREAD;
}

static uint32_t any_tick(struct racer *racer)
{
    return racer_random(racer) % SPREAD - SPREAD / 2;
}

static uint32_t period(uintptr_t name, uint32_t deadline, void *context)
{
    (void)context;
    return name == PERIODIC ? SPREAD / 2 - deadline : 0;
}

static void step(struct racer *racer, downtree_timers_handle *handle)
{
    uint32_t choice = racer_random(racer) % 16, tick = any_tick(racer);
    uintptr_t name = choice < 8 ? CONTESTED : racer_random(racer) % RACE_KEYS;
    downtree_armed armed;
    downtree_timer timer;

    if (choice % 8 == 0 && name != PERIODIC) {
        if (!UPDATE(racer, downtree_timers_stop(handle, name, &tick)))
            racer->balance[name] -= worth(tick);
    } else if (choice == 15) {
        if (!UPDATE(racer, downtree_timers_expire(handle, tick, period, NULL, &timer))) {
            CHECK(worth(timer.deadline) <= worth(tick));
            racer->balance[timer.name] += (timer.name == PERIODIC ? worth(SPREAD / 2) : 0) - worth(timer.deadline);
        }
    } else {
        downtree_status status = UPDATE(racer, downtree_timers_set(handle, name, tick, &armed));
        CHECK(name != PERIODIC || status == DOWNTREE_PRESENT);
        if (status != DOWNTREE_FULL)
            racer->balance[name] += worth(tick) - (status == DOWNTREE_PRESENT ? worth(armed.previous) : 0);
    }
}

static void begin(char *memory, size_t bytes, uint32_t racers)
{
    downtree_timers_handle *handle;
    CHECK(downtree_timers_init(memory, bytes, RACE_CAPACITY, racers, &timers) == DOWNTREE_OK);
    CHECK(!downtree_timers_acquire(timers, &handle) && !downtree_timers_set(handle, PERIODIC, 0, NULL));
    CHECK(downtree_timers_release(handle) == DOWNTREE_OK);
}

static void turn(struct racer *racer, uint32_t steps)
{
    downtree_timers_handle *handle;
    CHECK(downtree_timers_acquire(timers, &handle) == DOWNTREE_OK);
    while (steps--)
        step(racer, handle);
    CHECK(downtree_timers_release(handle) == DOWNTREE_OK);
}

static void audit(const struct racer *racers)
{
    downtree_timers_handle *handle;
    CHECK(racers_refusals(racers) > 0);
    CHECK(downtree_timers_acquire(timers, &handle) == DOWNTREE_OK);
    for (uint32_t name = 0, deadline; name < RACE_KEYS; name++) {
        uintptr_t balance = racers_balance(racers, name) + (name == PERIODIC ? worth(0) : 0);
        CHECK(balance == (downtree_timers_stop(handle, name, &deadline) ? 0 : worth(deadline)));
    }
    for (uint32_t name = 0; name <= RACE_CAPACITY; name++)
        CHECK(downtree_timers_set(handle, name, 0, NULL) == (name < RACE_CAPACITY ? DOWNTREE_OK : DOWNTREE_FULL));
    CHECK(downtree_timers_release(handle) == DOWNTREE_OK);
}

const struct race timers_race = {"a_stop_that_races_a_restart_is_never_lost", begin, turn, audit};
