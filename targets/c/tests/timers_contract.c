/* What the header promises of the timers, from one context. */
#include "tests.h"

#define CAPACITY 100
#define REACH DOWNTREE_TIMERS_REACH

static char *memory;
static size_t memory_bytes;
static downtree_timers *timers;
static downtree_timers_handle *handle;

static bool fires(uint32_t now, uintptr_t name, uint32_t deadline)
{
    downtree_timer timer;
    return !downtree_timers_expire(handle, now, NULL, NULL, &timer) && timer.name == name &&
           timer.deadline == deadline;
}

static bool is_quiet(uint32_t now)
{
    downtree_timer timer;
    return downtree_timers_expire(handle, now, NULL, NULL, &timer) == DOWNTREE_ABSENT;
}

static void timers_refuse_null_pointers(void)
{
    size_t number;
    downtree_timer timer;
    const downtree_status statuses[] = {
        downtree_timers_size(1, 1, NULL),
        downtree_timers_init(NULL, memory_bytes, 1, 1, &timers),
        downtree_timers_init(memory, memory_bytes, 1, 1, NULL),
        downtree_timers_capacity(NULL, &number),
        downtree_timers_capacity(timers, NULL),
        downtree_timers_len(NULL, &number),
        downtree_timers_len(timers, NULL),
        downtree_timers_acquire(NULL, &handle),
        downtree_timers_acquire(timers, NULL),
        downtree_timers_release(NULL),
        downtree_timers_set(NULL, 1, 1, NULL),
        downtree_timers_set_if_earlier(NULL, 1, 1, NULL),
        downtree_timers_stop(NULL, 1, NULL),
        downtree_timers_deadline(NULL, 1, NULL),
        downtree_timers_peek(NULL, &timer),
        downtree_timers_peek(handle, NULL),
        downtree_timers_expire(NULL, 1, NULL, NULL, &timer),
        downtree_timers_expire(handle, 1, NULL, NULL, NULL),
    };
    for (size_t i = 0; i < COUNT(statuses); i++)
        CHECK(statuses[i] == DOWNTREE_NULL_POINTER);
}

static void a_timer_starts_restarts_and_stops_by_name(void)
{
    downtree_armed armed;
    downtree_timer first;
    uint32_t deadline;
    CHECK(downtree_timers_peek(handle, &first) == DOWNTREE_ABSENT);
    CHECK(downtree_timers_set(handle, UINTPTR_MAX, 50, &armed) == DOWNTREE_OK && armed.is_first);
    CHECK(downtree_timers_set(handle, 2, 50, &armed) == DOWNTREE_OK && !armed.is_first);
    CHECK(downtree_timers_set(handle, UINTPTR_MAX, 90, &armed) == DOWNTREE_PRESENT);
    CHECK(armed.previous == 50 && !armed.is_first);
    CHECK(!downtree_timers_peek(handle, &first) && first.name == 2 && first.deadline == 50);

    CHECK(downtree_timers_set_if_earlier(handle, 2, 60, &armed) == DOWNTREE_PRESENT);
    CHECK(armed.previous == 50 && !armed.is_first);
    CHECK(downtree_timers_set_if_earlier(handle, 2, 40, &armed) == DOWNTREE_PRESENT && armed.is_first);
    CHECK(!downtree_timers_deadline(handle, 2, &deadline) && deadline == 40);

    CHECK(!downtree_timers_stop(handle, UINTPTR_MAX, &deadline) && deadline == 90);
    CHECK(downtree_timers_stop(handle, UINTPTR_MAX, NULL) == DOWNTREE_ABSENT);
    CHECK(downtree_timers_deadline(handle, UINTPTR_MAX, NULL) == DOWNTREE_ABSENT);
    CHECK(is_quiet(39) && fires(40, 2, 40) && is_quiet(100));
}

static void timers_that_are_set_across_the_wrap_fire_on_time(void)
{
    const uint32_t start = UINT32_MAX - CAPACITY / 2;
    for (uint32_t n = 0; n < CAPACITY; n++)
        CHECK(!downtree_timers_set(handle, n * 37 % CAPACITY, start + n * 37 % CAPACITY, NULL));
    for (uint32_t n = 0; n < CAPACITY; n++)
        CHECK(is_quiet(start + n - 1) && fires(start + n, n, start + n));
}

static void a_timer_may_be_far_ahead_and_another_long_overdue(void)
{
    for (uint32_t now = 0, quarter = 0; quarter < 4; quarter++, now += REACH) {
        CHECK(!downtree_timers_set(handle, 1, now - REACH, NULL));
        CHECK(!downtree_timers_set(handle, 2, now + REACH, NULL));
        CHECK(!downtree_timers_set(handle, 3, now, NULL));
        CHECK(fires(now, 1, now - REACH) && fires(now, 3, now) && is_quiet(now));
        CHECK(fires(now + REACH, 2, now + REACH));
    }
}

static uint32_t period_of_the_first(uintptr_t name, uint32_t deadline, void *period)
{
    CHECK(deadline == 7);
    return name == 0 ? *(uint32_t *)period : 0;
}

static void full_timers_refuse_only_a_new_name(void)
{
    uint32_t period = 10;
    size_t len, capacity;
    downtree_timer timer;
    downtree_timers_handle *second;
    CHECK(downtree_timers_acquire(timers, &second) == DOWNTREE_NO_HANDLE);
    for (uint32_t n = 0; n < CAPACITY; n++)
        CHECK(downtree_timers_set(handle, n, 7, NULL) == DOWNTREE_OK);
    CHECK(downtree_timers_set(handle, CAPACITY, 7, NULL) == DOWNTREE_FULL);
    CHECK(downtree_timers_set_if_earlier(handle, CAPACITY, 7, NULL) == DOWNTREE_FULL);
    CHECK(downtree_timers_set(handle, CAPACITY - 1, 7, NULL) == DOWNTREE_PRESENT);
    CHECK(!downtree_timers_len(timers, &len) && !downtree_timers_capacity(timers, &capacity));
    CHECK(len == CAPACITY && capacity == CAPACITY);

    /* Equal deadlines keep their order, and the periodic one keeps its place. */
    for (uint32_t n = 0; n < CAPACITY; n++)
        CHECK(!downtree_timers_expire(handle, 9, period_of_the_first, &period, &timer) && timer.name == n);
    CHECK(is_quiet(16) && fires(17, 0, 17));
}

static void set_up(void)
{
    CHECK(downtree_timers_init(memory, memory_bytes, CAPACITY, 1, &timers) == DOWNTREE_OK);
    CHECK(downtree_timers_acquire(timers, &handle) == DOWNTREE_OK);
}

#define RUN(test) (set_up(), test(), pass(#test))

void test_timers(char *buffer, size_t bytes)
{
    memory = buffer;
    memory_bytes = bytes;
    RUN(timers_refuse_null_pointers);
    RUN(a_timer_starts_restarts_and_stops_by_name);
    RUN(timers_that_are_set_across_the_wrap_fire_on_time);
    RUN(a_timer_may_be_far_ahead_and_another_long_overdue);
    RUN(full_timers_refuse_only_a_new_name);
}
