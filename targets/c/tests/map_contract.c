/* What each of the map's functions promises, seen from one context. */
#include "tests.h"

#define CAPACITY 8
#define HANDLES 2

static char *memory;
static size_t memory_bytes;
static downtree_map *map;
static downtree_handle *handle;
static downtree_entry entry;
static uintptr_t found;
static size_t count;

static bool gives(downtree_status status, uintptr_t n)
{
    return status == DOWNTREE_OK && entry.key == KEY(n) && entry.value == n;
}

static void null_pointers_are_refused_and_change_nothing(void)
{
    const downtree_status statuses[] = {
        downtree_size(CAPACITY, HANDLES, NULL),
        downtree_init(NULL, memory_bytes, CAPACITY, HANDLES, &map),
        downtree_init(memory, memory_bytes, CAPACITY, HANDLES, NULL),
        downtree_len(NULL, &count), downtree_len(map, NULL),
        downtree_acquire(NULL, &handle), downtree_acquire(map, NULL),
        downtree_release(NULL), downtree_check(NULL),
        downtree_get(NULL, 0, &found), downtree_remove(NULL, 0, &found),
        downtree_insert(NULL, 0, 0, &found), downtree_insert_if_absent(NULL, 0, 0, &found),
        downtree_compare_exchange(NULL, 0, 0, 0, &found),
        downtree_compare_remove(NULL, 0, 0, &found), downtree_claim(NULL, 0, 1),
        downtree_floor(NULL, 0, &entry), downtree_floor(handle, 0, NULL),
        downtree_ceiling(NULL, 0, &entry), downtree_ceiling(handle, 0, NULL),
        downtree_predecessor(NULL, 0, &entry), downtree_predecessor(handle, 0, NULL),
        downtree_successor(NULL, 0, &entry), downtree_successor(handle, 0, NULL),
        downtree_first(NULL, &entry), downtree_first(handle, NULL),
        downtree_last(NULL, &entry), downtree_last(handle, NULL),
        downtree_pop_first(NULL, 0, &entry), downtree_pop_first(handle, UINT64_MAX, NULL),
        downtree_pop_last(NULL, 0, &entry), downtree_pop_last(handle, 0, NULL),
        downtree_range(NULL, 0, 9, &entry, 1, &count),
        downtree_range(handle, 0, 9, NULL, 1, &count),
        downtree_range(handle, 0, 9, &entry, 1, NULL),
    };
    for (size_t i = 0; i < COUNT(statuses); i++)
        CHECK(statuses[i] == DOWNTREE_NULL_POINTER);
    CHECK(downtree_len(map, &count) == DOWNTREE_OK && count == 3);
}

static void handles_run_out_and_come_back(void)
{
    downtree_handle *second, *third = NULL;
    CHECK(downtree_acquire(map, &second) == DOWNTREE_OK && second != handle);
    CHECK(downtree_acquire(map, &third) == DOWNTREE_NO_HANDLE && third == NULL);
    CHECK(downtree_release(handle) == DOWNTREE_OK);
    CHECK(downtree_acquire(map, &handle) == DOWNTREE_OK && handle != second);
    CHECK(gives(downtree_first(second, &entry), 10));
}

static void absent_present_and_mismatch_are_told_apart(void)
{
    found = UNTOUCHED;
    CHECK(downtree_get(handle, KEY(5), &found) == DOWNTREE_ABSENT);
    CHECK(downtree_remove(handle, KEY(5), &found) == DOWNTREE_ABSENT);
    CHECK(downtree_compare_exchange(handle, KEY(5), 0, 1, &found) == DOWNTREE_ABSENT);
    CHECK(downtree_compare_remove(handle, KEY(5), 0, &found) == DOWNTREE_ABSENT);
    CHECK(downtree_insert_if_absent(handle, KEY(5), 1, &found) == DOWNTREE_OK);
    CHECK(found == UNTOUCHED);

    CHECK(downtree_insert_if_absent(handle, KEY(5), 9, &found) == DOWNTREE_PRESENT && found == 1);
    CHECK(downtree_insert(handle, KEY(5), 2, &found) == DOWNTREE_PRESENT && found == 1);
    CHECK(downtree_compare_exchange(handle, KEY(5), 1, 9, &found) == DOWNTREE_MISMATCH);
    CHECK(found == 2);
    CHECK(downtree_compare_exchange(handle, KEY(5), 2, 3, NULL) == DOWNTREE_OK);
    CHECK(downtree_compare_remove(handle, KEY(5), 2, &found) == DOWNTREE_MISMATCH && found == 3);
    CHECK(downtree_compare_remove(handle, KEY(5), 3, NULL) == DOWNTREE_OK);
    CHECK(downtree_get(handle, KEY(20), NULL) == DOWNTREE_OK);
    CHECK(downtree_remove(handle, KEY(20), &found) == DOWNTREE_OK && found == 20);
}

static void no_key_or_value_is_reserved(void)
{
    CHECK(downtree_insert(handle, 0, UINTPTR_MAX, NULL) == DOWNTREE_OK);
    CHECK(downtree_insert(handle, UINT64_MAX, 0, NULL) == DOWNTREE_OK);
    CHECK(downtree_pop_first(handle, 0, &entry) == DOWNTREE_OK);
    CHECK(entry.key == 0 && entry.value == UINTPTR_MAX);
    CHECK(downtree_pop_last(handle, UINT64_MAX, &entry) == DOWNTREE_OK);
    CHECK(entry.key == UINT64_MAX && entry.value == 0);
}

static void a_full_map_refuses_only_new_keys(void)
{
    for (uint64_t key = 3; key < CAPACITY; key++)
        CHECK(downtree_insert(handle, key, 0, NULL) == DOWNTREE_OK);
    CHECK(downtree_insert(handle, 99, 0, NULL) == DOWNTREE_FULL);
    CHECK(downtree_insert_if_absent(handle, 99, 0, NULL) == DOWNTREE_FULL);
    CHECK(downtree_insert(handle, KEY(10), 0, NULL) == DOWNTREE_PRESENT);
    CHECK(downtree_remove(handle, KEY(10), NULL) == DOWNTREE_OK);
    CHECK(downtree_insert(handle, 99, 0, NULL) == DOWNTREE_OK);
}

static void nearest_keys_are_found(void)
{
    CHECK(gives(downtree_first(handle, &entry), 10));
    CHECK(gives(downtree_last(handle, &entry), 30));
    CHECK(gives(downtree_floor(handle, KEY(20), &entry), 20));
    CHECK(gives(downtree_floor(handle, KEY(19), &entry), 10));
    CHECK(gives(downtree_ceiling(handle, KEY(20), &entry), 20));
    CHECK(gives(downtree_ceiling(handle, KEY(21), &entry), 30));
    CHECK(gives(downtree_predecessor(handle, KEY(20), &entry), 10));
    CHECK(gives(downtree_successor(handle, KEY(20), &entry), 30));
    CHECK(downtree_predecessor(handle, KEY(10), &entry) == DOWNTREE_ABSENT);
    CHECK(downtree_successor(handle, KEY(30), &entry) == DOWNTREE_ABSENT);
}

static void pops_keep_to_their_limit(void)
{
    CHECK(downtree_pop_first(handle, KEY(10) - 1, &entry) == DOWNTREE_ABSENT);
    CHECK(downtree_pop_last(handle, KEY(30) + 1, &entry) == DOWNTREE_ABSENT);
    CHECK(gives(downtree_pop_first(handle, KEY(10), &entry), 10));
    CHECK(gives(downtree_pop_last(handle, KEY(30), &entry), 30));
    CHECK(gives(downtree_pop_first(handle, UINT64_MAX, &entry), 20));
    CHECK(downtree_pop_last(handle, 0, &entry) == DOWNTREE_ABSENT);
}

static void a_range_comes_in_chunks(void)
{
    downtree_entry batch[2];
    CHECK(downtree_range(handle, KEY(10), KEY(30), batch, 2, &count) == DOWNTREE_OK);
    CHECK(count == 2 && batch[0].key == KEY(10) && batch[1].value == 20);
    CHECK(downtree_range(handle, batch[1].key + 1, KEY(30), batch, 2, &count) == DOWNTREE_OK);
    CHECK(count == 1 && batch[0].key == KEY(30));
    CHECK(downtree_range(handle, KEY(30), KEY(10), batch, 2, &count) == DOWNTREE_OK && count == 0);
    CHECK(downtree_range(handle, 0, UINT64_MAX, batch, 0, &count) == DOWNTREE_SHORT_BUFFER);
}

static void a_claim_may_touch_another_but_not_overlap_it(void)
{
    /* The entry of 20 is the range from KEY(20) to KEY(20) + 19. */
    CHECK(downtree_claim(handle, KEY(20), 1) == DOWNTREE_PRESENT);
    CHECK(downtree_claim(handle, KEY(20) + 19, 5) == DOWNTREE_PRESENT);
    CHECK(downtree_claim(handle, KEY(20) - 5, 6) == DOWNTREE_PRESENT);
    CHECK(downtree_claim(handle, KEY(20) - 5, 100) == DOWNTREE_PRESENT);
    CHECK(downtree_len(map, &count) == DOWNTREE_OK && count == 3);
    CHECK(downtree_claim(handle, KEY(20) - 5, 5) == DOWNTREE_OK);
    CHECK(downtree_claim(handle, KEY(20) + 20, 7) == DOWNTREE_OK);
    CHECK(downtree_floor(handle, KEY(20) + 22, &entry) == DOWNTREE_OK && entry.value == 7);
    CHECK(downtree_remove(handle, KEY(20), NULL) == DOWNTREE_OK);
    CHECK(downtree_claim(handle, KEY(20) + 1, 19) == DOWNTREE_OK);
}

static void a_claim_needs_a_length_and_room(void)
{
    CHECK(downtree_claim(handle, 5, 0) == DOWNTREE_BAD_SIZE);
    CHECK(downtree_claim(handle, UINT64_MAX - 1, 3) == DOWNTREE_BAD_SIZE);
    CHECK(downtree_claim(handle, UINT64_MAX - 1, 2) == DOWNTREE_OK);
    CHECK(downtree_claim(handle, UINT64_MAX, 1) == DOWNTREE_PRESENT);
    for (uint64_t start = 0; start < CAPACITY - 4; start++)
        CHECK(downtree_claim(handle, start, 1) == DOWNTREE_OK);
    CHECK(downtree_claim(handle, 99, 1) == DOWNTREE_FULL);
    CHECK(downtree_claim(handle, KEY(10) + 1, 1) == DOWNTREE_PRESENT);
}

/* Each test starts with one handle on a map of the keys 10, 20 and 30. */
static void run(void (*test)(void), const char *name)
{
    CHECK(downtree_init(memory, memory_bytes, CAPACITY, HANDLES, &map) == DOWNTREE_OK);
    CHECK(downtree_acquire(map, &handle) == DOWNTREE_OK);
    for (uintptr_t n = 10; n <= 30; n += 10)
        CHECK(downtree_insert(handle, KEY(n), n, NULL) == DOWNTREE_OK);
    test();
    CHECK(downtree_check(handle) == DOWNTREE_OK);
    pass(name);
}

#define RUN(test) run(test, #test)

void test_map(char *buffer, size_t bytes)
{
    memory = buffer;
    memory_bytes = bytes;
    RUN(null_pointers_are_refused_and_change_nothing);
    RUN(handles_run_out_and_come_back);
    RUN(absent_present_and_mismatch_are_told_apart);
    RUN(no_key_or_value_is_reserved);
    RUN(a_full_map_refuses_only_new_keys);
    RUN(nearest_keys_are_found);
    RUN(pops_keep_to_their_limit);
    RUN(a_range_comes_in_chunks);
    RUN(a_claim_may_touch_another_but_not_overlap_it);
    RUN(a_claim_needs_a_length_and_room);
}
