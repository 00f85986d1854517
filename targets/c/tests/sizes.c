/* What is promised about buffers and their sizes. */
#include "tests.h"

#define CAPACITY 8
#define HANDLES 2

/* The most that a size macro may waste, in percent. */
#define WASTE 4

static char *memory;
static size_t memory_bytes, bytes;
static downtree_map *map;
static downtree_queue *queue;
static downtree_timers *timers;
static downtree_table *table;

static void impossible_sizes_are_refused(void)
{
    const size_t sizes[][2] = {{8, 0}, {8, 257}, {8, SIZE_MAX}, {SIZE_MAX, 1}, {SIZE_MAX / 8, 1}};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        size_t capacity = sizes[i][0], handles = sizes[i][1];
        const downtree_status statuses[] = {
            downtree_size(capacity, handles, &bytes),
            downtree_init(memory, memory_bytes, capacity, handles, &map),
            downtree_queue_size(capacity, handles, &bytes),
            downtree_queue_init(memory, memory_bytes, capacity, handles, &queue),
        };
        for (size_t j = 0; j < COUNT(statuses); j++)
            CHECK(statuses[j] == DOWNTREE_BAD_SIZE);
    }
}

static void impossible_tables_are_refused(void)
{
    const size_t sizes[][2] = {{8, 0}, {8, 256}, {8, SIZE_MAX}, {32001, 1}, {SIZE_MAX, 1}};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        size_t capacity = sizes[i][0], handles = sizes[i][1];
        CHECK(downtree_timers_size(capacity, handles, &bytes) == DOWNTREE_BAD_SIZE);
        CHECK(downtree_timers_init(memory, memory_bytes, capacity, handles, &timers) == DOWNTREE_BAD_SIZE);
        CHECK(downtree_table_size(capacity, 1, handles, &bytes) == DOWNTREE_BAD_SIZE);
    }
    CHECK(downtree_table_init(memory, memory_bytes, 8, SIZE_MAX / 8, 1, &table) == DOWNTREE_BAD_SIZE);
}

#ifndef DOWNTREE_BTREE
/* Programs have buffers of these sizes: never change them. */
static void no_size_is_larger_than_in_version_0_1_0(void)
{
    /* The capacity, the handles, and the bytes on Cortex-M and on x86-64. */
    static const size_t released[][4] = {
        {0, 1, 2479, 5887},        {8, 2, 5135, 11391},        {256, 4, 23431, 35327},
        {0, 256, 564503, 1291007}, {1000, 33, 129007, 223103}, {500000, 1, 28002479, 28005887},
    };
    for (size_t i = 0; i < COUNT(released); i++) {
        CHECK(downtree_size(released[i][0], released[i][1], &bytes) == DOWNTREE_OK);
        CHECK(bytes <= released[i][sizeof(size_t) == 4 ? 2 : 3]);
    }
}
#endif

static bool is_snug(size_t constant)
{
    return bytes <= constant && constant - bytes <= bytes / (100 / WASTE);
}

static void the_macros_are_enough_and_waste_little(void)
{
    for (size_t handles = 1; handles <= 256; handles += handles < 16 ? 1 : 15) {
        for (size_t capacity = 0; capacity < 4000000; capacity += 1 + capacity / 128 * 32) {
            CHECK(downtree_size(capacity, handles, &bytes) == DOWNTREE_OK);
            CHECK(is_snug(DOWNTREE_SIZE(capacity, handles)));
            CHECK(downtree_queue_size(capacity, handles, &bytes) == DOWNTREE_OK);
            CHECK(is_snug(DOWNTREE_QUEUE_SIZE(capacity, handles)));
        }
    }
}

static void the_macros_of_the_tables_are_enough_and_waste_little(void)
{
    for (size_t handles = 1; handles <= 255; handles += handles < 15 ? 1 : 16) {
        for (size_t capacity = 0; capacity <= 32000; capacity += 1 + capacity / 16 * 8) {
            CHECK(downtree_timers_size(capacity, handles, &bytes) == DOWNTREE_OK);
            CHECK(is_snug(DOWNTREE_TIMERS_SIZE(capacity, handles)));
            for (size_t value = 0; value < 200; value = 3 * value + 1) {
                CHECK(downtree_table_size(capacity, value, handles, &bytes) == DOWNTREE_OK);
                CHECK(is_snug(DOWNTREE_TABLE_SIZE(capacity, value, handles)));
            }
        }
    }
}

static downtree_status use_timers(char *buffer, size_t size)
{
    downtree_timers_handle *handle;
    downtree_status status = downtree_timers_init(buffer, size, CAPACITY, HANDLES, &timers);
    /* The last handle has the last slots. */
    for (uint32_t n = 0; status == DOWNTREE_OK && n < HANDLES; n++)
        CHECK(downtree_timers_acquire(timers, &handle) == DOWNTREE_OK);
    for (uint32_t n = 0; status == DOWNTREE_OK && n < 2 * CAPACITY; n++)
        CHECK(downtree_timers_set(handle, n % CAPACITY, n, NULL) >= 0);
    return status;
}

static downtree_status use_a_table(char *buffer, size_t size)
{
    const downtree_table_entry pair[] = {{1, "one"}, {2, "two"}};
    downtree_table_handle *handle;
    downtree_status status = downtree_table_init(buffer, size, CAPACITY, 3, HANDLES, &table);
    for (uint32_t n = 0; status == DOWNTREE_OK && n < HANDLES; n++)
        CHECK(downtree_table_acquire(table, &handle) == DOWNTREE_OK);
    return status ? status : downtree_table_replace(handle, NULL, 0, pair, 2, NULL);
}

static downtree_status use_a_map(char *buffer, size_t size)
{
    downtree_handle *handle;
    downtree_status status = downtree_init(buffer, size, CAPACITY, HANDLES, &map);
    if (status != DOWNTREE_OK)
        return status;
    CHECK(downtree_acquire(map, &handle) == DOWNTREE_OK);
    for (uintptr_t n = 0; n < 8 * CAPACITY; n++)
        CHECK(downtree_insert(handle, n % CAPACITY, n, NULL) >= 0);
    return downtree_check(handle);
}

static downtree_status use_a_queue(char *buffer, size_t size)
{
    downtree_queue_handle *handle;
    downtree_entry entry;
    downtree_status status = downtree_queue_init(buffer, size, CAPACITY, HANDLES, &queue);
    if (status != DOWNTREE_OK)
        return status;
    CHECK(downtree_queue_acquire(queue, &handle) == DOWNTREE_OK);
    for (uintptr_t n = 0; n < 4 * CAPACITY; n++) {
        if (n >= CAPACITY)
            CHECK(!downtree_queue_pop(handle, n, &entry) && entry.value == n - CAPACITY);
        CHECK(downtree_queue_push(handle, n, n, NULL) == DOWNTREE_OK);
    }
    return DOWNTREE_OK;
}

static void is_exact_at_any_address(downtree_status (*use)(char *, size_t))
{
    CHECK(bytes + 130 <= memory_bytes);
    for (char *start = memory + 1; start < memory + 130; start++) {
        for (char *byte = start - 1; byte <= start + bytes; byte++)
            *byte = UNTOUCHED;
        CHECK(use(start, 0) == DOWNTREE_SHORT_BUFFER);
        CHECK(use(start, bytes - 1) == DOWNTREE_SHORT_BUFFER);
        for (char *byte = start; byte < start + bytes; byte++)
            CHECK(*byte == UNTOUCHED);
        CHECK(use(start, bytes) == DOWNTREE_OK);
        CHECK(start[-1] == UNTOUCHED && start[bytes] == UNTOUCHED);
    }
}

static void the_size_is_exact_for_a_dirty_buffer_at_any_address(void)
{
    CHECK(downtree_size(CAPACITY, HANDLES, &bytes) == DOWNTREE_OK);
    is_exact_at_any_address(use_a_map);
    CHECK(downtree_queue_size(CAPACITY, HANDLES, &bytes) == DOWNTREE_OK);
    is_exact_at_any_address(use_a_queue);
    CHECK(downtree_timers_size(CAPACITY, HANDLES, &bytes) == DOWNTREE_OK);
    is_exact_at_any_address(use_timers);
    CHECK(downtree_table_size(CAPACITY, 3, HANDLES, &bytes) == DOWNTREE_OK);
    is_exact_at_any_address(use_a_table);
}

#define RUN(test) (test(), pass(#test))

void test_sizes(char *buffer, size_t size)
{
    memory = buffer;
    memory_bytes = size;
    RUN(impossible_sizes_are_refused);
    RUN(impossible_tables_are_refused);
#ifndef DOWNTREE_BTREE
    RUN(no_size_is_larger_than_in_version_0_1_0);
#endif
    RUN(the_macros_are_enough_and_waste_little);
    RUN(the_macros_of_the_tables_are_enough_and_waste_little);
    RUN(the_size_is_exact_for_a_dirty_buffer_at_any_address);
}
