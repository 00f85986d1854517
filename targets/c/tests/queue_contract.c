/* What each of the queue's functions promises, seen from one context. */
#include "tests.h"

#define CAPACITY 8
#define HANDLES 2

static char *memory;
static size_t memory_bytes;
static downtree_queue *queue;
static downtree_queue_handle *handle;
/* For the deadlines 10, 20 and 30. */
static downtree_ticket tickets[3];
static downtree_entry entry;
static uint64_t deadline;
static uintptr_t value;

static bool pops(uintptr_t due, uintptr_t expected)
{
    return downtree_queue_pop(handle, UINT64_MAX, &entry) == DOWNTREE_OK && entry.key == KEY(due) &&
           entry.value == expected;
}

static bool holds(size_t expected)
{
    size_t len;
    return downtree_queue_len(queue, &len) == DOWNTREE_OK && len == expected;
}

static bool names_nothing(downtree_ticket *ticket)
{
    value = UNTOUCHED;
    return downtree_queue_reschedule(handle, ticket, 0) == DOWNTREE_ABSENT &&
           downtree_queue_cancel(handle, ticket, &value) == DOWNTREE_ABSENT && value == UNTOUCHED;
}

static void a_queue_refuses_null_pointers_and_changes_nothing(void)
{
    size_t len;
    const downtree_status statuses[] = {
        downtree_queue_size(CAPACITY, HANDLES, NULL),
        downtree_queue_init(NULL, memory_bytes, CAPACITY, HANDLES, &queue),
        downtree_queue_init(memory, memory_bytes, CAPACITY, HANDLES, NULL),
        downtree_queue_len(NULL, &len), downtree_queue_len(queue, NULL),
        downtree_queue_acquire(NULL, &handle), downtree_queue_acquire(queue, NULL),
        downtree_queue_release(NULL), downtree_queue_push(NULL, 0, 0, tickets),
        downtree_queue_peek(NULL, &deadline), downtree_queue_peek(handle, NULL),
        downtree_queue_pop(NULL, UINT64_MAX, &entry), downtree_queue_pop(handle, UINT64_MAX, NULL),
        downtree_queue_cancel(NULL, tickets, &value), downtree_queue_cancel(handle, NULL, &value),
        downtree_queue_reschedule(NULL, tickets, 0), downtree_queue_reschedule(handle, NULL, 0),
    };
    for (size_t i = 0; i < COUNT(statuses); i++)
        CHECK(statuses[i] == DOWNTREE_NULL_POINTER);
    CHECK(holds(3) && downtree_queue_cancel(handle, tickets, NULL) == DOWNTREE_OK);
}

static void a_ticket_works_through_any_handle(void)
{
    downtree_queue_handle *second, *third = NULL;
    CHECK(downtree_queue_acquire(queue, &second) == DOWNTREE_OK && second != handle);
    CHECK(downtree_queue_acquire(queue, &third) == DOWNTREE_NO_HANDLE && third == NULL);
    CHECK(downtree_queue_release(handle) == DOWNTREE_OK);
    CHECK(downtree_queue_cancel(second, &tickets[1], &value) == DOWNTREE_OK && value == 20);
    CHECK(downtree_queue_acquire(queue, &handle) == DOWNTREE_OK && handle != second);
    CHECK(pops(10, 10) && pops(30, 30));
}

static void entries_come_out_when_they_are_due(void)
{
    CHECK(downtree_queue_peek(handle, &deadline) == DOWNTREE_OK && deadline == KEY(10));
    CHECK(downtree_queue_pop(handle, KEY(10) - 1, &entry) == DOWNTREE_ABSENT && holds(3));
    CHECK(downtree_queue_pop(handle, KEY(10), &entry) == DOWNTREE_OK && entry.value == 10);
    CHECK(pops(20, 20) && pops(30, 30) && holds(0));
    CHECK(downtree_queue_pop(handle, UINT64_MAX, &entry) == DOWNTREE_ABSENT);
    CHECK(downtree_queue_peek(handle, &deadline) == DOWNTREE_ABSENT && deadline == KEY(10));
}

static void equal_deadlines_keep_their_order(void)
{
    CHECK(downtree_queue_push(handle, KEY(20), 2, NULL) == DOWNTREE_OK);
    CHECK(downtree_queue_reschedule(handle, &tickets[0], KEY(20)) == DOWNTREE_OK);
    CHECK(downtree_queue_push(handle, KEY(20), 1, NULL) == DOWNTREE_OK);
    CHECK(pops(20, 20) && pops(20, 2) && pops(20, 10) && pops(20, 1) && pops(30, 30));
}

static void a_full_queue_refuses_only_pushes(void)
{
    while (!holds(CAPACITY))
        CHECK(downtree_queue_push(handle, UINT64_MAX, 0, NULL) == DOWNTREE_OK);
    CHECK(downtree_queue_push(handle, 0, 0, &tickets[2]) == DOWNTREE_FULL);
    CHECK(downtree_queue_reschedule(handle, &tickets[2], KEY(5)) == DOWNTREE_OK && pops(5, 30));
    CHECK(downtree_queue_push(handle, 0, 0, NULL) == DOWNTREE_OK);
}

static void a_stale_ticket_names_nothing(void)
{
    downtree_ticket blank = {0}, copy = tickets[2];
    CHECK(pops(10, 10) && downtree_queue_cancel(handle, &tickets[1], NULL) == DOWNTREE_OK);
    /* The same deadlines and values again, in the same places. */
    CHECK(downtree_queue_push(handle, KEY(10), 10, NULL) == DOWNTREE_OK);
    CHECK(downtree_queue_push(handle, KEY(20), 20, NULL) == DOWNTREE_OK);
    CHECK(downtree_queue_reschedule(handle, &tickets[2], KEY(30)) == DOWNTREE_OK);

    CHECK(names_nothing(&tickets[0]) && names_nothing(&tickets[1]));
    CHECK(names_nothing(&copy) && names_nothing(&blank));
    CHECK(downtree_queue_cancel(handle, &tickets[2], &value) == DOWNTREE_OK && value == 30);
    CHECK(pops(10, 10) && pops(20, 20) && holds(0));
}

/* Each test starts with one handle on a queue of the deadlines 10, 20 and 30. */
static void set_up(size_t offset, downtree_ticket *issued)
{
    char *buffer = memory + offset;
    CHECK(!downtree_queue_init(buffer, memory_bytes - offset, CAPACITY, HANDLES, &queue));
    CHECK(downtree_queue_acquire(queue, &handle) == DOWNTREE_OK);
    for (uintptr_t n = 10; n <= 30; n += 10)
        CHECK(downtree_queue_push(handle, KEY(n), n, issued++) == DOWNTREE_OK);
}

static void a_ticket_names_nothing_in_another_queue(void)
{
    downtree_ticket twins[3];
    set_up(128, twins);
    CHECK(names_nothing(&tickets[0]));
    CHECK(downtree_queue_cancel(handle, &twins[0], NULL) == DOWNTREE_OK);
}

#define RUN(test) (set_up(0, tickets), test(), pass(#test))

void test_queue(char *buffer, size_t bytes)
{
    memory = buffer;
    memory_bytes = bytes;
    RUN(a_queue_refuses_null_pointers_and_changes_nothing);
    RUN(a_ticket_works_through_any_handle);
    RUN(entries_come_out_when_they_are_due);
    RUN(equal_deadlines_keep_their_order);
    RUN(a_full_queue_refuses_only_pushes);
    RUN(a_stale_ticket_names_nothing);
    RUN(a_ticket_names_nothing_in_another_queue);
}
