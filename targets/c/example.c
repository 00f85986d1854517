/* Arms four timers, and fires those that are due. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "downtree.h"

/* A key is a 48-bit deadline and then a 16-bit id, which keeps equal deadlines apart. */
#define KEY(deadline, id) ((uint64_t)(deadline) << 16 | (id))

void downtree_panic(const char *file, uint32_t line)
{
    fprintf(stderr, "downtree failed at %s:%" PRIu32 "\n", file, line);
    abort();
}

int main(void)
{
    static char buffer[64 * 1024];
    downtree_map *map;
    downtree_handle *timers;
    downtree_entry due;

    /* 256 keys, and 4 handles: one for each task, core or interrupt level. */
    if (downtree_init(buffer, sizeof buffer, 256, 4, &map) || downtree_acquire(map, &timers))
        return EXIT_FAILURE;

    downtree_insert(timers, KEY(300, 0), (uintptr_t)"sleep", NULL);
    downtree_insert(timers, KEY(100, 1), (uintptr_t)"sample", NULL);
    downtree_insert(timers, KEY(100, 2), (uintptr_t)"blink", NULL);
    downtree_insert(timers, KEY(200, 3), (uintptr_t)"send", NULL);

    while (downtree_pop_first(timers, KEY(250, UINT16_MAX), &due) == DOWNTREE_OK)
        printf("%" PRIu64 " %s\n", due.key >> 16, (const char *)due.value);

    return downtree_release(timers);
}
