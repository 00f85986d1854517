#include <stdbool.h>
#include <stdlib.h>

#include "downtree.h"

bool other_catches_a_panic(void);

void downtree_panic(const char *file, uint32_t line)
{
    (void)file, (void)line;
    abort();
}

int main(void)
{
    static char buffer[DOWNTREE_SIZE(1, 1)];
    downtree_map *map;
    downtree_handle *handle;

    return downtree_init(buffer, sizeof buffer, 1, 1, &map) || downtree_acquire(map, &handle) ||
           downtree_insert(handle, 7, 0, NULL) || !other_catches_a_panic() ||
           downtree_remove(handle, 7, NULL);
}
