/* What the header promises of the table, from one context. */
#include "tests.h"

#define CAPACITY 4

/* Of an odd size, so that values lie at every alignment. */
struct value {
    unsigned char bytes[13];
};

static char *memory;
static size_t memory_bytes;
static downtree_table *table;
static downtree_table_handle *handle;
static struct value found;

#define VALUE(n) (&(const struct value){{n, [12] = n}})

static bool is_found(unsigned char number)
{
    return found.bytes[0] == number && found.bytes[12] == number;
}

/* Whether the table has these keys and no others, each with its number as its value. */
static bool holds(const unsigned char *numbers)
{
    uint64_t key = 0;
    for (; *numbers; numbers++)
        if (downtree_table_successor(handle, key, &key, &found) || key != KEY(*numbers) || !is_found(*numbers))
            return false;
    return downtree_table_successor(handle, key, NULL, NULL) == DOWNTREE_ABSENT;
}

#define HOLDS(...) holds((const unsigned char[]){__VA_ARGS__, 0})

static void a_table_refuses_null_pointers_and_changes_nothing(void)
{
    const downtree_table_entry hollow = {KEY(5), NULL};
    size_t len;
    const downtree_status statuses[] = {
        downtree_table_size(1, 1, 1, NULL),
        downtree_table_init(NULL, memory_bytes, 1, 1, 1, &table),
        downtree_table_init(memory, memory_bytes, 1, 1, 1, NULL),
        downtree_table_len(NULL, &len),
        downtree_table_len(table, NULL),
        downtree_table_acquire(NULL, &handle),
        downtree_table_acquire(table, NULL),
        downtree_table_release(NULL),
        downtree_table_get(NULL, 1, NULL),
        downtree_table_insert(NULL, 1, &found, NULL),
        downtree_table_insert(handle, 1, NULL, NULL),
        downtree_table_insert_if_absent(handle, 1, NULL, NULL),
        downtree_table_remove(NULL, 1, NULL),
        downtree_table_floor(NULL, 1, NULL, NULL),
        downtree_table_pop_first(NULL, 1, NULL, NULL),
        downtree_table_replace(NULL, NULL, 0, NULL, 0, NULL),
        downtree_table_replace(handle, NULL, 1, NULL, 0, NULL),
        downtree_table_replace(handle, NULL, 0, NULL, 1, NULL),
        downtree_table_replace(handle, NULL, 0, &hollow, 1, NULL),
    };
    for (size_t i = 0; i < COUNT(statuses); i++)
        CHECK(statuses[i] == DOWNTREE_NULL_POINTER);
    CHECK(HOLDS(10, 20, 30));
}

static void values_are_copied_in_and_out_whole(void)
{
    CHECK(downtree_table_get(handle, KEY(20), &found) == DOWNTREE_OK && is_found(20));
    CHECK(downtree_table_get(handle, 20, &found) == DOWNTREE_ABSENT && is_found(20));
    CHECK(downtree_table_insert_if_absent(handle, KEY(30), &found, &found) == DOWNTREE_PRESENT && is_found(30));
    CHECK(downtree_table_insert(handle, KEY(10), &found, &found) == DOWNTREE_PRESENT && is_found(10));
    CHECK(downtree_table_remove(handle, KEY(10), &found) == DOWNTREE_OK && is_found(30));
    CHECK(downtree_table_remove(handle, KEY(10), NULL) == DOWNTREE_ABSENT);
    CHECK(downtree_table_insert_if_absent(handle, KEY(25), VALUE(25), NULL) == DOWNTREE_OK);
    CHECK(HOLDS(20, 25, 30));
}

static void nearest_keys_and_pops_find_the_right_entry(void)
{
    uint64_t key;
    CHECK(!downtree_table_floor(handle, KEY(20), &key, &found) && key == KEY(20) && is_found(20));
    CHECK(!downtree_table_ceiling(handle, KEY(20), &key, NULL) && key == KEY(20));
    CHECK(!downtree_table_predecessor(handle, KEY(20), NULL, &found) && is_found(10));
    CHECK(downtree_table_floor(handle, KEY(9), &key, &found) == DOWNTREE_ABSENT);
    CHECK(downtree_table_ceiling(handle, KEY(31), &key, &found) == DOWNTREE_ABSENT);
    CHECK(!downtree_table_first(handle, &key, NULL) && key == KEY(10));
    CHECK(!downtree_table_last(handle, &key, NULL) && key == KEY(30));

    CHECK(downtree_table_pop_first(handle, KEY(9), &key, &found) == DOWNTREE_ABSENT);
    CHECK(downtree_table_pop_last(handle, KEY(31), &key, &found) == DOWNTREE_ABSENT);
    CHECK(!downtree_table_pop_first(handle, KEY(10), &key, &found) && key == KEY(10) && is_found(10));
    CHECK(!downtree_table_pop_last(handle, KEY(30), &key, &found) && key == KEY(30) && is_found(30));
    CHECK(!downtree_table_pop_last(handle, 0, NULL, NULL));
    CHECK(downtree_table_pop_last(handle, 0, NULL, NULL) == DOWNTREE_ABSENT);
    CHECK(downtree_table_last(handle, NULL, NULL) == DOWNTREE_ABSENT);
}

static void replace_changes_all_or_says_what_was_wrong(void)
{
    const downtree_table_entry old[] = {{KEY(10), VALUE(10)}, {KEY(20), NULL}, {KEY(30), VALUE(3)}};
    const downtree_table_entry added[] = {{KEY(15), VALUE(15)}, {KEY(5), VALUE(5)}, {KEY(30), &found}};
    size_t index;
    CHECK(downtree_table_replace(handle, old, 3, added, 2, &index) == DOWNTREE_MISMATCH && index == 2);
    CHECK(downtree_table_replace(handle, added, 1, NULL, 0, &index) == DOWNTREE_ABSENT && index == 0);
    CHECK(downtree_table_replace(handle, old, 1, added + 1, 2, &index) == DOWNTREE_PRESENT && index == 1);
    CHECK(downtree_table_replace(handle, NULL, 0, added, 2, NULL) == DOWNTREE_FULL);
    CHECK(downtree_table_replace(handle, old, 2, added, 3, NULL) == DOWNTREE_BAD_SIZE);
    CHECK(HOLDS(10, 20, 30));
    CHECK(downtree_table_replace(handle, old, 1, added, 2, NULL) == DOWNTREE_OK && HOLDS(5, 15, 20, 30));
    CHECK(downtree_table_replace(handle, added, 2, old, 1, NULL) == DOWNTREE_OK && HOLDS(10, 20, 30));
    CHECK(downtree_table_replace(handle, old, 2, NULL, 0, NULL) == DOWNTREE_OK && HOLDS(30));
}

static void a_full_table_refuses_only_a_new_key(void)
{
    downtree_table_handle *second;
    size_t len;
    CHECK(downtree_table_acquire(table, &second) == DOWNTREE_NO_HANDLE);
    CHECK(downtree_table_insert(handle, KEY(40), VALUE(4), NULL) == DOWNTREE_OK);
    CHECK(downtree_table_insert(handle, KEY(50), VALUE(50), NULL) == DOWNTREE_FULL);
    CHECK(downtree_table_insert(handle, KEY(40), VALUE(40), NULL) == DOWNTREE_PRESENT);
    CHECK(!downtree_table_len(table, &len) && len == CAPACITY && HOLDS(10, 20, 30, 40));
}

static void set_up(void)
{
    CHECK(downtree_table_init(memory, memory_bytes, CAPACITY, sizeof found, 1, &table) == DOWNTREE_OK);
    CHECK(downtree_table_acquire(table, &handle) == DOWNTREE_OK);
    for (unsigned char n = 10; n <= 30; n += 10)
        CHECK(downtree_table_insert(handle, KEY(n), VALUE(n), NULL) == DOWNTREE_OK);
}

#define RUN(test) (set_up(), test(), pass(#test))

void test_table(char *buffer, size_t bytes)
{
    memory = buffer;
    memory_bytes = bytes;
    RUN(a_table_refuses_null_pointers_and_changes_nothing);
    RUN(values_are_copied_in_and_out_whole);
    RUN(nearest_keys_and_pops_find_the_right_entry);
    RUN(replace_changes_all_or_says_what_was_wrong);
    RUN(a_full_table_refuses_only_a_new_key);
}
