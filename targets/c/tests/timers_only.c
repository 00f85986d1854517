/* Calls every function of the timers and no other, to show what they add to a program. */
#include "downtree.h"

_Static_assert(DOWNTREE_TIMERS_SIZE(32, 2) <= 900, "32 timers with 2 handles fit in 900 bytes");

void downtree_panic(const char *file, uint32_t line)
{
    (void)file, (void)line;
}

int main(void)
{
#ifndef WITHOUT_TIMERS
    static char buffer[DOWNTREE_TIMERS_SIZE(32, 2)];
    downtree_timers *timers;
    downtree_timers_handle *handle;
    downtree_timer timer;
    size_t number;

    downtree_timers_size(32, 2, &number);
    downtree_timers_init(buffer, sizeof buffer, 32, 2, &timers);
    downtree_timers_capacity(timers, &number);
    downtree_timers_len(timers, &number);
    downtree_timers_acquire(timers, &handle);
    downtree_timers_set(handle, 0, 0, NULL);
    downtree_timers_set_if_earlier(handle, 0, 0, NULL);
    downtree_timers_deadline(handle, 0, NULL);
    downtree_timers_peek(handle, &timer);
    downtree_timers_expire(handle, 0, NULL, NULL, &timer);
    downtree_timers_stop(handle, 0, NULL);
    downtree_timers_release(handle);
#endif
}
