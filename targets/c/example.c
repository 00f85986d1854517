/* Sets four timers, cancels one, and fires those that are due. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "downtree.h"

void downtree_panic(const char *file, uint32_t line)
{
    fprintf(stderr, "downtree failed at %s:%" PRIu32 "\n", file, line);
    abort();
}

int main(void)
{
    /* 32 timers, and 2 handles: one for each task, core or interrupt level. */
    static char buffer[DOWNTREE_QUEUE_SIZE(32, 2)];
    downtree_queue *queue;
    downtree_queue_handle *timers;
    downtree_ticket timeout;
    downtree_entry due;

    if (downtree_queue_init(buffer, sizeof buffer, 32, 2, &queue) ||
        downtree_queue_acquire(queue, &timers))
        return EXIT_FAILURE;

    downtree_queue_push(timers, 300, (uintptr_t)"sleep", NULL);
    downtree_queue_push(timers, 100, (uintptr_t)"sample", NULL);
    downtree_queue_push(timers, 100, (uintptr_t)"blink", NULL);
    downtree_queue_push(timers, 200, (uintptr_t)"give up", &timeout);
    downtree_queue_cancel(timers, &timeout, NULL);

    while (downtree_queue_pop(timers, 250, &due) == DOWNTREE_OK)
        printf("%" PRIu64 " %s\n", due.key, (const char *)due.value);

    return downtree_queue_release(timers);
}
