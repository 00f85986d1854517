/*
 * downtree: lock-free timers and ordered maps, in the caller's memory.
 *
 *   downtree_timers_*   named timers on wrapping 32-bit ticks
 *   downtree_table_*    a map from uint64_t to structs, for up to some hundreds of keys
 *   downtree_*          a map from uint64_t to uintptr_t, for many keys and many cores
 *   downtree_queue_*    a queue on that map, whose 64-bit deadlines must never wrap
 *
 * No function allocates or waits, so all may be called from any context. None masks interrupts,
 * unless the core has no compare-and-swap: see `downtree_enter_critical`.
 * A pointer marked optional may be NULL. Any other NULL gives DOWNTREE_NULL_POINTER.
 * A call that returns a negative status has done nothing and has written to no output.
 *
 * Generated from src/ by `targets/c/run header`. SPDX-License-Identifier: MIT OR Apache-2.0
 */

#ifndef DOWNTREE_H
#define DOWNTREE_H


#ifdef __KERNEL__
#include <linux/types.h>
#else
#include <stddef.h>
#include <stdint.h>
#endif

/* CMake defines this, and writes a header that refuses a core on which the library cannot run. */
#ifdef DOWNTREE_CMAKE_LIBRARY_
#include "downtree_core.h"
#endif

/**
 * The bytes for `capacity` timers and `handles` handles, as a constant expression:
 *
 *     static char buffer[DOWNTREE_TIMERS_SIZE(32, 2)];
 *
 * It is enough at any alignment. Like all the size macros, it evaluates its arguments more than once.
 */
#define DOWNTREE_TIMERS_SIZE(capacity, handles) \
    DOWNTREE_TABLE_((size_t)(capacity), (size_t)(handles), 4, 2 * sizeof(void *), 51, 68)

/**
 * The same for a table whose values have `value_size` bytes each.
 */
#define DOWNTREE_TABLE_SIZE(capacity, value_size, handles) \
    DOWNTREE_TABLE_((size_t)(capacity), (size_t)(handles), 2, 8 + (size_t)(value_size), 69, 76)

/**
 * How many ticks a timer may be ahead or overdue: 2^30, which is 12 days at 1 kHz.
 */
#define DOWNTREE_TIMERS_REACH 0x40000000u

/**
 * The bytes for a map of `capacity` keys and `handles` handles, as a constant expression:
 *
 *     static char buffer[DOWNTREE_SIZE(256, 4)];
 *
 * It is enough at any alignment, and at most 4% above what `downtree_size` gives, unless uint64_t
 * is aligned to less than 8 bytes, as on i386.
 */
#define DOWNTREE_SIZE(capacity, handles) DOWNTREE_MAP_((size_t)(capacity), (size_t)(handles))

/**
 * The same for a queue.
 */
#define DOWNTREE_QUEUE_SIZE(capacity, handles) \
    (DOWNTREE_ORDER_((size_t)(capacity), (size_t)(handles)) + DOWNTREE_SLOTS_((size_t)(capacity)))

/*
 * Define DOWNTREE_BTREE if, and only if, the library was built with `btree`. CMake does so for you.
 * That tree has other sizes, so a mismatch does not link: `downtree_init` or
 * `downtree_init_for_btree` is undefined. Names that end in an underscore are private.
 */
#ifdef DOWNTREE_BTREE
#define downtree_init downtree_init_for_btree
#define downtree_queue_init downtree_queue_init_for_btree
#define DOWNTREE_LEAVES_(c) (c / 7 + (c < 7))
#define DOWNTREE_INNER_(c) (c / 7 * 3 / 32)
#define DOWNTREE_MAP_(c, h) (sizeof(void *) == 4 ? DOWNTREE_SUM_(c, h, 4384, 4824, 200, 392) \
                                                 : DOWNTREE_SUM_(c, h, 20080, 19440, 264, 392))
#define DOWNTREE_ORDER_(c, h) (sizeof(void *) == 4 ? DOWNTREE_SUM_(c, h, 6936, 7720, 328, 640) \
                                                   : DOWNTREE_SUM_(c, h, 27440, 26600, 328, 640))
#else
#define DOWNTREE_LEAVES_(c) (c + (c < 1))
#define DOWNTREE_INNER_(c) c
#define DOWNTREE_MAP_(c, h) (sizeof(void *) == 4 ? DOWNTREE_SUM_(c, h, 1600, 1468, 24, 32) \
                                                 : DOWNTREE_SUM_(c, h, 4632, 3960, 24, 32))
#define DOWNTREE_ORDER_(c, h) (sizeof(void *) == 4 ? DOWNTREE_SUM_(c, h, 1920, 1772, 32, 40) \
                                                   : DOWNTREE_SUM_(c, h, 5696, 4816, 32, 40))
#endif
#define DOWNTREE_SUM_(c, h, first_handle, next_handle, leaf, inner) \
    (first_handle + (h - 1) * next_handle + DOWNTREE_LEAVES_(c) * leaf + DOWNTREE_INNER_(c) * inner)
#define DOWNTREE_SLOTS_(c) (c * (8 + 2 * sizeof(void *)) + c / 8)
#define DOWNTREE_TABLE_(c, h, place, slot, head_32, handle_32) \
    ((sizeof(void *) == 4 ? head_32 + h * handle_32 : 205 + h * 156) + (h + 1) * c * place + \
     (c + 2 * h) * (slot))

/**
 * How a call ended. Errors are negative, and later versions may add more of them.
 */
enum downtree_status
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : int32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    /**
     * It did what was asked.
     */
    DOWNTREE_OK = 0,
    /**
     * There is no such entry or timer, or the ticket names none.
     */
    DOWNTREE_ABSENT = 1,
    /**
     * The key or the timer was there already, or the range overlaps another.
     */
    DOWNTREE_PRESENT = 2,
    /**
     * The key's value is not the expected one.
     */
    DOWNTREE_MISMATCH = 3,
    /**
     * The entry is new, and there are as many as the capacity already.
     */
    DOWNTREE_FULL = -1,
    /**
     * Every handle is in use.
     */
    DOWNTREE_NO_HANDLE = -2,
    /**
     * A pointer that is not optional was NULL.
     */
    DOWNTREE_NULL_POINTER = -3,
    /**
     * The buffer is too small.
     */
    DOWNTREE_SHORT_BUFFER = -4,
    /**
     * A capacity, a number of handles, a length or a count is out of range.
     */
    DOWNTREE_BAD_SIZE = -5,
    /**
     * The map failed its structural check.
     */
    DOWNTREE_CORRUPT = -6,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum downtree_status downtree_status;
#else
typedef int32_t downtree_status;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

/**
 * One context's access to a map. It may move between contexts, but no two calls on it may overlap.
 */
typedef struct downtree_handle downtree_handle;

/**
 * A map. It lies inside the buffer given to `downtree_init`, and any context may share it.
 */
typedef struct downtree_map downtree_map;

/**
 * A queue of values, ordered by their deadlines. It lies inside the buffer given to
 * `downtree_queue_init`, and any context may share it.
 *
 * Its deadlines need a clock that never wraps. Given 32-bit ticks, entries that are pushed across
 * the wrap come out early or never. Use `downtree_timers` for those.
 */
typedef struct downtree_queue downtree_queue;

/**
 * As a `downtree_handle`, for a queue.
 */
typedef struct downtree_queue_handle downtree_queue_handle;

/**
 * An ordered map from uint64_t to values of one size, such as structs. It lies inside the buffer
 * given to `downtree_table_init`, and any context may share it.
 *
 * Values are copied in and out whole, so no context ever sees half of one. Every pointer to a value
 * must have that many bytes, at any alignment.
 */
typedef struct downtree_table downtree_table;

/**
 * One context's access to a table. It may move between contexts, but no two calls on it may overlap.
 */
typedef struct downtree_table_handle downtree_table_handle;

/**
 * Timers that any context starts, restarts and stops by name. A name is any word, such as an enum
 * or a pointer. They lie inside the buffer given to `downtree_timers_init`.
 *
 * Deadlines are 32-bit ticks, which may wrap. A timer may be up to 2^30 ticks ahead or overdue
 * (DOWNTREE_TIMERS_REACH). Beyond that, timers may fire early, late or out of order. Ticks cannot
 * show which of two timers at opposite limits is the overdue one, so it is taken to be the one that
 * was set first.
 */
typedef struct downtree_timers downtree_timers;

/**
 * One context's access to timers. It may move between contexts, but no two calls on it may overlap.
 */
typedef struct downtree_timers_handle downtree_timers_handle;

/**
 * A key and its value.
 */
typedef struct downtree_entry {
    uint64_t key;
    uintptr_t value;
} downtree_entry;

/**
 * Names one entry of one queue, through any handle. Copy it freely, but leave its fields alone.
 * It names nothing if it is all zeros, or once the entry has left, however long it is kept.
 * Do not keep it beyond the life of its queue.
 */
typedef struct downtree_ticket {
    uint64_t place[3];
    uintptr_t queue;
} downtree_ticket;

/**
 * A key, and where its value is.
 */
typedef struct downtree_table_entry {
    uint64_t key;
    const void *value;
} downtree_table_entry;

/**
 * What setting a timer did.
 */
typedef struct downtree_armed {
    /**
     * The deadline that the timer had if the call returned PRESENT, and otherwise 0.
     */
    uint32_t previous;
    /**
     * 1 if the call put the timer before every other, so that the alarm may have to move, or else 0.
     * Let only one context set the hardware alarm. The others pend its interrupt when this is 1.
     */
    uint8_t is_first;
} downtree_armed;

/**
 * A timer's name and its deadline.
 */
typedef struct downtree_timer {
    uintptr_t name;
    uint32_t deadline;
} downtree_timer;

/**
 * Says how many ticks after `deadline` a timer that is due fires again, or 0 to stop it.
 *
 * It may be asked about a timer that then does not fire, if another context gets in first, so it
 * should only answer. It must return, and must not change the timers or use the caller's handle.
 */
typedef uint32_t (*downtree_period)(uintptr_t name, uint32_t deadline, void *context);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The application defines this. It is called when the library finds its own state broken,
 * which takes a bug or an overwritten buffer. It should not return.
 */
extern void downtree_panic(const char *file, uint32_t line);

/**
 * Claims the range of `length` units from `start` on, unless it overlaps another. Of two claims
 * that overlap and race, at most one succeeds.
 *
 * A range is an entry whose key is its start and whose value is its length. So `downtree_remove`
 * frees it, and `downtree_floor` finds the only one that can hold a given unit. Put entries in
 * such a map only with this call.
 *
 * Returns OK, PRESENT if it overlaps, FULL, or BAD_SIZE if it is empty or goes past UINT64_MAX.
 */
downtree_status downtree_claim(struct downtree_handle *handle, uint64_t start, uintptr_t length);

/**
 * The application defines this, but only for a core without compare-and-swap, such as a
 * Cortex-M0 or an RV32IMC. It shuts out every other context that uses the library, and returns
 * what `downtree_leave_critical` needs to undo that.
 *
 * On one core, mask interrupts, with a compiler barrier. On several, also take a lock that they
 * share, with a memory barrier (`dmb` or `fence`) after taking it and another before giving it
 * back.
 *
 * Tasks and interrupt handlers call it, perhaps with interrupts masked already. A section
 * lasts for a few instructions.
 */
extern uintptr_t downtree_enter_critical(void);

/**
 * The application defines this beside `downtree_enter_critical`, whose result is `state`.
 */
extern void downtree_leave_critical(uintptr_t state);

/**
 * Gives the size of the buffer for a map of `capacity` keys and `handles` handles (1 to 256).
 * It differs between targets and between versions. DOWNTREE_SIZE is the same as a constant.
 *
 * Returns OK or BAD_SIZE.
 */
downtree_status downtree_size(size_t capacity, size_t handles, size_t *bytes);

/**
 * Makes an empty map in `buffer`, which may have any alignment and contents. The buffer must then
 * stay in place, untouched, for as long as the map or a handle is used. There is nothing to
 * destroy: after that, free it or use it again.
 *
 * Returns OK, BAD_SIZE, or SHORT_BUFFER if `bytes` is less than `downtree_size` gives.
 */
downtree_status downtree_init(void *buffer,
                              size_t bytes,
                              size_t capacity,
                              size_t handles,
                              struct downtree_map **map);

/**
 * Gives the number of keys. It is exact when no update is in progress.
 *
 * Returns OK.
 */
downtree_status downtree_len(const struct downtree_map *map, size_t *len);

/**
 * Takes a handle. It is cheap enough to do for a single call.
 *
 * Returns OK or NO_HANDLE.
 */
downtree_status downtree_acquire(const struct downtree_map *map, struct downtree_handle **handle);

/**
 * Gives a handle back. It must not be used, or released, again.
 *
 * Returns OK.
 */
downtree_status downtree_release(struct downtree_handle *handle);

/**
 * Checks the order, balance and memory accounts of the whole map. No update may be in progress.
 *
 * Returns OK or CORRUPT.
 */
downtree_status downtree_check(struct downtree_handle *handle);

/**
 * Gives the entry with the greatest key that is at most `key`. Returns OK or ABSENT.
 */
downtree_status downtree_floor(struct downtree_handle *handle,
                               uint64_t key,
                               struct downtree_entry *entry);

/**
 * Gives the entry with the least key that is at least `key`. Returns OK or ABSENT.
 */
downtree_status downtree_ceiling(struct downtree_handle *handle,
                                 uint64_t key,
                                 struct downtree_entry *entry);

/**
 * Gives the entry with the greatest key below `key`. Returns OK or ABSENT.
 */
downtree_status downtree_predecessor(struct downtree_handle *handle,
                                     uint64_t key,
                                     struct downtree_entry *entry);

/**
 * Gives the entry with the least key above `key`. Returns OK or ABSENT.
 */
downtree_status downtree_successor(struct downtree_handle *handle,
                                   uint64_t key,
                                   struct downtree_entry *entry);

/**
 * Gives the entry with the least key. Returns OK or ABSENT.
 */
downtree_status downtree_first(struct downtree_handle *handle, struct downtree_entry *entry);

/**
 * Gives the entry with the greatest key. Returns OK or ABSENT.
 */
downtree_status downtree_last(struct downtree_handle *handle, struct downtree_entry *entry);

/**
 * Removes and gives the entry with the least key, if that key is `limit` or less.
 * UINT64_MAX admits any. Returns OK or ABSENT.
 */
downtree_status downtree_pop_first(struct downtree_handle *handle,
                                   uint64_t limit,
                                   struct downtree_entry *entry);

/**
 * Removes and gives the entry with the greatest key, if that key is `limit` or more.
 * 0 admits any. Returns OK or ABSENT.
 */
downtree_status downtree_pop_last(struct downtree_handle *handle,
                                  uint64_t limit,
                                  struct downtree_entry *entry);

/**
 * Copies the entries whose keys are from `low` to `high`, both included, in ascending order, until
 * `room` of them fill `entries`, and gives their `count`. To go on, call it again with `low` one
 * above the last key. The copy is not of one instant, but misses no key that is present throughout.
 *
 * Returns OK, even if there are none, or SHORT_BUFFER if `room` is 0.
 */
downtree_status downtree_range(struct downtree_handle *handle,
                               uint64_t low,
                               uint64_t high,
                               struct downtree_entry *entries,
                               size_t room,
                               size_t *count);

/**
 * As `downtree_size`, for a queue. DOWNTREE_QUEUE_SIZE is the same as a constant.
 */
downtree_status downtree_queue_size(size_t capacity, size_t handles, size_t *bytes);

/**
 * As `downtree_init`, for a queue.
 */
downtree_status downtree_queue_init(void *buffer,
                                    size_t bytes,
                                    size_t capacity,
                                    size_t handles,
                                    struct downtree_queue **queue);

/**
 * Gives the number of entries, counting those that are on their way in or out.
 *
 * Returns OK.
 */
downtree_status downtree_queue_len(const struct downtree_queue *queue, size_t *len);

/**
 * As `downtree_acquire`, for a queue.
 */
downtree_status downtree_queue_acquire(const struct downtree_queue *queue,
                                       struct downtree_queue_handle **handle);

/**
 * As `downtree_release`, for a queue. Tickets stay good.
 */
downtree_status downtree_queue_release(struct downtree_queue_handle *handle);

/**
 * Adds `value`, behind the entries that have the same `deadline`, and gives its `ticket` (optional).
 * Another context may pop it before the ticket is written.
 *
 * Returns OK or FULL.
 */
downtree_status downtree_queue_push(struct downtree_queue_handle *handle,
                                    uint64_t deadline,
                                    uintptr_t value,
                                    struct downtree_ticket *ticket);

/**
 * Gives the earliest `deadline`.
 *
 * Returns OK, or ABSENT if the queue is empty.
 */
downtree_status downtree_queue_peek(struct downtree_queue_handle *handle, uint64_t *deadline);

/**
 * Removes and gives the first entry, if its deadline is `limit` or less. UINT64_MAX admits any.
 * The entry's key is its deadline.
 *
 * Returns OK or ABSENT.
 */
downtree_status downtree_queue_pop(struct downtree_queue_handle *handle,
                                   uint64_t limit,
                                   struct downtree_entry *entry);

/**
 * Removes the entry that `ticket` names. Of a cancel and a pop that race, just one gets it.
 *
 * Returns OK with its `value` (optional), or ABSENT.
 */
downtree_status downtree_queue_cancel(struct downtree_queue_handle *handle,
                                      const struct downtree_ticket *ticket,
                                      uintptr_t *value);

/**
 * Moves the entry that `ticket` names to `deadline`, and updates the ticket: other copies of it
 * then name nothing. It is a cancel and then a push that is never refused, so for a moment other
 * contexts do not find the entry.
 *
 * Returns OK or ABSENT.
 */
downtree_status downtree_queue_reschedule(struct downtree_queue_handle *handle,
                                          struct downtree_ticket *ticket,
                                          uint64_t deadline);

/**
 * Looks up `key`, and gives its `value` (optional).
 *
 * Returns OK or ABSENT.
 */
downtree_status downtree_get(struct downtree_handle *handle, uint64_t key, uintptr_t *value);

/**
 * Sets the value of `key`, whether it is in the map or not.
 *
 * Returns OK for a new key, PRESENT with the overwritten value in `found` (optional), or FULL.
 */
downtree_status downtree_insert(struct downtree_handle *handle,
                                uint64_t key,
                                uintptr_t value,
                                uintptr_t *found);

/**
 * Adds `key` unless it is in the map.
 *
 * Returns OK, PRESENT with the value that stays in `found` (optional), or FULL.
 */
downtree_status downtree_insert_if_absent(struct downtree_handle *handle,
                                          uint64_t key,
                                          uintptr_t value,
                                          uintptr_t *found);

/**
 * Sets the value of `key` to `value` if it is `expected`.
 *
 * Returns OK or MISMATCH, each with the value that was there in `found` (optional), or ABSENT.
 */
downtree_status downtree_compare_exchange(struct downtree_handle *handle,
                                          uint64_t key,
                                          uintptr_t expected,
                                          uintptr_t value,
                                          uintptr_t *found);

/**
 * Removes `key`.
 *
 * Returns OK with its value in `found` (optional), or ABSENT.
 */
downtree_status downtree_remove(struct downtree_handle *handle, uint64_t key, uintptr_t *found);

/**
 * Removes `key` if its value is `expected`.
 *
 * Returns OK or MISMATCH, each with the value that was there in `found` (optional), or ABSENT.
 */
downtree_status downtree_compare_remove(struct downtree_handle *handle,
                                        uint64_t key,
                                        uintptr_t expected,
                                        uintptr_t *found);

/**
 * Gives the size of the buffer for a table of `capacity` keys (up to 32,000), values of `value_size`
 * bytes and `handles` handles (1 to 255). DOWNTREE_TABLE_SIZE is the same as a constant.
 *
 * Returns OK or BAD_SIZE.
 */
downtree_status downtree_table_size(size_t capacity,
                                    size_t value_size,
                                    size_t handles,
                                    size_t *bytes);

/**
 * As `downtree_init`, for a table.
 */
downtree_status downtree_table_init(void *buffer,
                                    size_t bytes,
                                    size_t capacity,
                                    size_t value_size,
                                    size_t handles,
                                    struct downtree_table **table);

/**
 * Gives the exact number of keys. Returns OK.
 */
downtree_status downtree_table_len(const struct downtree_table *table, size_t *len);

/**
 * As `downtree_acquire`, for a table.
 */
downtree_status downtree_table_acquire(const struct downtree_table *table,
                                       struct downtree_table_handle **handle);

/**
 * As `downtree_release`, for a table.
 */
downtree_status downtree_table_release(struct downtree_table_handle *handle);

/**
 * Gives the greatest key that is at most `key` in `found_key`, and its `value`. Both are optional,
 * here and in the calls that follow. Returns OK or ABSENT.
 */
downtree_status downtree_table_floor(struct downtree_table_handle *handle,
                                     uint64_t key,
                                     uint64_t *found_key,
                                     void *value);

/**
 * Gives the least key that is at least `key`, and its value. Returns OK or ABSENT.
 */
downtree_status downtree_table_ceiling(struct downtree_table_handle *handle,
                                       uint64_t key,
                                       uint64_t *found_key,
                                       void *value);

/**
 * Gives the greatest key below `key`, and its value. Returns OK or ABSENT.
 */
downtree_status downtree_table_predecessor(struct downtree_table_handle *handle,
                                           uint64_t key,
                                           uint64_t *found_key,
                                           void *value);

/**
 * Gives the least key above `key`, and its value. Returns OK or ABSENT.
 */
downtree_status downtree_table_successor(struct downtree_table_handle *handle,
                                         uint64_t key,
                                         uint64_t *found_key,
                                         void *value);

/**
 * Gives the least key, and its value. Returns OK or ABSENT.
 */
downtree_status downtree_table_first(struct downtree_table_handle *handle,
                                     uint64_t *found_key,
                                     void *value);

/**
 * Gives the greatest key, and its value. Returns OK or ABSENT.
 */
downtree_status downtree_table_last(struct downtree_table_handle *handle,
                                    uint64_t *found_key,
                                    void *value);

/**
 * Removes and gives the least key and its value, if that key is `limit` or less.
 * UINT64_MAX admits any. Returns OK or ABSENT.
 */
downtree_status downtree_table_pop_first(struct downtree_table_handle *handle,
                                         uint64_t limit,
                                         uint64_t *found_key,
                                         void *value);

/**
 * Removes and gives the greatest key and its value, if that key is `limit` or more.
 * 0 admits any. Returns OK or ABSENT.
 */
downtree_status downtree_table_pop_last(struct downtree_table_handle *handle,
                                        uint64_t limit,
                                        uint64_t *found_key,
                                        void *value);

/**
 * If all the `old` keys are in the table with those values, removes them and inserts the `added`
 * entries, at one instant. That changes a value only if nobody else has, moves a key, or splits or
 * merges ranges. Up to 2 entries may be added, and they may have the keys or the room of old ones.
 *
 * Values are compared byte by byte, padding included, so clear a struct with memset before you fill
 * it in. An old entry's value is optional: NULL matches any. So is an array whose count is 0.
 *
 * Returns OK, FULL, BAD_SIZE if `added_count` is above 2, or one of these, which change nothing and
 * give the `index` (optional) of the entry in its array:
 * ABSENT if an old key is not in the table or is listed twice, MISMATCH if it has another value,
 * PRESENT if an added key would be in the table twice.
 */
downtree_status downtree_table_replace(struct downtree_table_handle *handle,
                                       const struct downtree_table_entry *old,
                                       size_t old_count,
                                       const struct downtree_table_entry *added,
                                       size_t added_count,
                                       size_t *index);

/**
 * Looks up `key`, and gives its `value` (optional).
 *
 * Returns OK or ABSENT.
 */
downtree_status downtree_table_get(struct downtree_table_handle *handle, uint64_t key, void *value);

/**
 * Sets the value of `key`, whether it is in the table or not. `found` may be the same as `value`.
 *
 * Returns OK for a new key, PRESENT with the overwritten value in `found` (optional), or FULL.
 */
downtree_status downtree_table_insert(struct downtree_table_handle *handle,
                                      uint64_t key,
                                      const void *value,
                                      void *found);

/**
 * Adds `key` unless it is in the table. `found` may be the same as `value`.
 *
 * Returns OK, PRESENT with the value that stays in `found` (optional), or FULL.
 */
downtree_status downtree_table_insert_if_absent(struct downtree_table_handle *handle,
                                                uint64_t key,
                                                const void *value,
                                                void *found);

/**
 * Removes `key`.
 *
 * Returns OK with its value in `found` (optional), or ABSENT.
 */
downtree_status downtree_table_remove(struct downtree_table_handle *handle,
                                      uint64_t key,
                                      void *found);

/**
 * Gives the size of the buffer for `capacity` timers (up to 32,000) and `handles` handles (1 to
 * 255). DOWNTREE_TIMERS_SIZE is the same as a constant.
 *
 * Returns OK or BAD_SIZE.
 */
downtree_status downtree_timers_size(size_t capacity, size_t handles, size_t *bytes);

/**
 * As `downtree_init`, for timers.
 */
downtree_status downtree_timers_init(void *buffer,
                                     size_t bytes,
                                     size_t capacity,
                                     size_t handles,
                                     struct downtree_timers **timers);

/**
 * Gives the most timers that can be set at once. Returns OK.
 */
downtree_status downtree_timers_capacity(const struct downtree_timers *timers, size_t *capacity);

/**
 * Gives the exact number of timers that are set. Returns OK.
 */
downtree_status downtree_timers_len(const struct downtree_timers *timers, size_t *len);

/**
 * As `downtree_acquire`, for timers.
 */
downtree_status downtree_timers_acquire(const struct downtree_timers *timers,
                                        struct downtree_timers_handle **handle);

/**
 * As `downtree_release`, for timers.
 */
downtree_status downtree_timers_release(struct downtree_timers_handle *handle);

/**
 * Starts the timer of this name, or restarts it. It fires after those that are already set for the
 * same deadline. `armed` is optional.
 *
 * Returns OK for a start, PRESENT for a restart, or FULL. A restart is never refused.
 */
downtree_status downtree_timers_set(struct downtree_timers_handle *handle,
                                    uintptr_t name,
                                    uint32_t deadline,
                                    struct downtree_armed *armed);

/**
 * As `downtree_timers_set`, but a timer that is set for no later than `deadline` stays as it is.
 * The call then returns PRESENT, and `is_first` is 0.
 */
downtree_status downtree_timers_set_if_earlier(struct downtree_timers_handle *handle,
                                               uintptr_t name,
                                               uint32_t deadline,
                                               struct downtree_armed *armed);

/**
 * Stops a timer. If a stop and an expiry race for a timer that fires once, just one of them gets it.
 *
 * Returns OK with its `deadline` (optional), or ABSENT.
 */
downtree_status downtree_timers_stop(struct downtree_timers_handle *handle,
                                     uintptr_t name,
                                     uint32_t *deadline);

/**
 * Looks up a timer, and gives its `deadline` (optional).
 *
 * Returns OK or ABSENT.
 */
downtree_status downtree_timers_deadline(struct downtree_timers_handle *handle,
                                         uintptr_t name,
                                         uint32_t *deadline);

/**
 * Gives the timer that will fire first. Returns OK or ABSENT.
 */
downtree_status downtree_timers_peek(struct downtree_timers_handle *handle,
                                     struct downtree_timer *timer);

/**
 * Fires the first timer if it is due by `now`, and gives it. At the same instant it is set again if
 * `period` (optional) says so, and is otherwise stopped. `context` (optional) is passed to `period`.
 *
 * Returns OK, or ABSENT if none is due.
 */
downtree_status downtree_timers_expire(struct downtree_timers_handle *handle,
                                       uint32_t now,
                                       downtree_period period,
                                       void *context,
                                       struct downtree_timer *timer);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* DOWNTREE_H */
