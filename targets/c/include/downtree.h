/*
 * downtree: a lock-free ordered map from uint64_t to uintptr_t, and a timer queue, in the caller's
 * memory.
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

/**
 * The bytes for a map of `capacity` keys and `handles` handles, as a constant expression:
 *
 *     static char buffer[DOWNTREE_SIZE(256, 4)];
 *
 * It is enough at any alignment, and at most 4% above what `downtree_size` gives, unless uint64_t
 * is aligned to less than 8 bytes, as on i386. It evaluates its arguments more than once.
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
     * There is no such entry, or the ticket names none.
     */
    DOWNTREE_ABSENT = 1,
    /**
     * The key was in the map already, or the range overlaps one that is.
     */
    DOWNTREE_PRESENT = 2,
    /**
     * The key's value is not the expected one.
     */
    DOWNTREE_MISMATCH = 3,
    /**
     * The entry is new, and the map or queue holds as many as its capacity.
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
     * No map or queue can have that capacity and that many handles, or no range that length.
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
 */
typedef struct downtree_queue downtree_queue;

/**
 * As a `downtree_handle`, for a queue.
 */
typedef struct downtree_queue_handle downtree_queue_handle;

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
 * Cortex-M0 or an RV32IMC. It shuts out every other context that uses the library, as a
 * compiler barrier too, and returns what `downtree_leave_critical` needs to undo that.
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

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* DOWNTREE_H */
