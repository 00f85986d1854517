/*
 * downtree: a lock-free ordered map from uint64_t to uintptr_t, in the caller's memory.
 *
 * No function allocates, waits or masks interrupts, so all may be called from any context.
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
     * There is no such entry.
     */
    DOWNTREE_ABSENT = 1,
    /**
     * The key was in the map already.
     */
    DOWNTREE_PRESENT = 2,
    /**
     * The key's value is not the expected one.
     */
    DOWNTREE_MISMATCH = 3,
    /**
     * The key is new, and the map holds as many as its capacity.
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
     * No map can have that capacity and that many handles.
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
 * A key and its value.
 */
typedef struct downtree_entry {
    uint64_t key;
    uintptr_t value;
} downtree_entry;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The application defines this. It is called when the library finds its own state broken,
 * which takes a bug or an overwritten buffer. It should not return.
 */
extern void downtree_panic(const char *file, uint32_t line);

/**
 * Gives the size of the buffer for a map of `capacity` keys and `handles` handles (1 to 256).
 * It differs between targets and between versions.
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
 * Removes and gives the entry with the least key, if that key is `at_most` or less.
 * UINT64_MAX admits any. Returns OK or ABSENT.
 */
downtree_status downtree_pop_first(struct downtree_handle *handle,
                                   uint64_t at_most,
                                   struct downtree_entry *entry);

/**
 * Removes and gives the entry with the greatest key, if that key is `at_least` or more.
 * 0 admits any. Returns OK or ABSENT.
 */
downtree_status downtree_pop_last(struct downtree_handle *handle,
                                  uint64_t at_least,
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
