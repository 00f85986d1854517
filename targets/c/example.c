/* A periodic timer, a watchdog that is fed once, and a timeout that is stopped, across a tick wrap. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "downtree.h"

enum { BLINK, WATCHDOG, TIMEOUT };

void downtree_panic(const char *file, uint32_t line)
{
    fprintf(stderr, "downtree failed at %s:%" PRIu32 "\n", file, line);
    abort();
}

/* How many ticks later a timer fires again, or 0. */
static uint32_t period(uintptr_t name, uint32_t deadline, void *context)
{
    (void)deadline, (void)context;
    return name == BLINK ? 100 : 0;
}

int main(void)
{
    /* 32 timers, and 2 handles: one for each task, core or interrupt level. */
    static char buffer[DOWNTREE_TIMERS_SIZE(32, 2)];
    static const char *const names[] = {"blink", "watchdog", "timeout"};
    const uint32_t start = UINT32_MAX - 150;
    downtree_timers *timers;
    downtree_timers_handle *handle;
    downtree_timer due;

    if (downtree_timers_init(buffer, sizeof buffer, 32, 2, &timers) ||
        downtree_timers_acquire(timers, &handle))
        return EXIT_FAILURE;

    downtree_timers_set(handle, BLINK, start + 100, NULL);
    downtree_timers_set(handle, WATCHDOG, start + 50, NULL);
    downtree_timers_set(handle, TIMEOUT, start + 120, NULL);
    downtree_timers_set(handle, WATCHDOG, start + 250, NULL); /* A restart. */
    downtree_timers_stop(handle, TIMEOUT, NULL);

    while (downtree_timers_expire(handle, start + 280, period, NULL, &due) == DOWNTREE_OK)
        printf("%" PRIu32 " %s\n", due.deadline - start, names[due.name]);

    return downtree_timers_release(handle);
}
