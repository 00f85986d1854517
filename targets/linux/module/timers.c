// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * A module on downtree's C interface, to start one's own from.
 *
 * Threads put jobs in a map by deadline, and a hard timer interrupt fires those that are due,
 * with no lock between them. Unloading checks that every job fired exactly once.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/vmalloc.h>

#include "compat.h"
#include "downtree.h"

#define THREADS 2
#define CAPACITY 256
#define PERIOD_NS (500 * NSEC_PER_USEC)
/* Bounds the time that one interrupt takes. */
#define JOBS_A_TICK 16

/* The value in the map points to the client that armed the job. */
static struct client {
	struct task_struct *thread;
	downtree_handle *handle;
	unsigned long armed, fired;
} clients[THREADS];

static void *buffer;
static downtree_map *map;
static downtree_handle *timer_handle;
static struct hrtimer timer;

static unsigned long fired_by_interrupt;
module_param(fired_by_interrupt, ulong, 0444);

/* Weak, or objtool sees that it never returns, and warns that the library allows for a return. */
void __weak downtree_panic(const char *file, uint32_t line)
{
	panic("downtree failed at %s:%u", file, line);
}

static bool fire_one(u64 now)
{
	downtree_entry job;

	if (downtree_pop_first(timer_handle, now, &job) != DOWNTREE_OK)
		return false;
	((struct client *)job.value)->fired++;
	return true;
}

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	int jobs;

	for (jobs = 0; jobs < JOBS_A_TICK && fire_one(ktime_get_ns()); jobs++)
		fired_by_interrupt++;
	hrtimer_forward_now(timer, PERIOD_NS);
	return HRTIMER_RESTART;
}

static int arm_jobs(void *argument)
{
	struct client *client = argument;

	while (!kthread_should_stop()) {
		u64 deadline = ktime_get_ns() + PERIOD_NS;

		/* If the map is full or the deadline is taken, the next round tries again. */
		if (downtree_insert_if_absent(client->handle, deadline, (uintptr_t)client, NULL) ==
		    DOWNTREE_OK)
			client->armed++;
		cond_resched();
	}
	return 0;
}

static void timers_unload(void)
{
	struct client *client;

	for (client = clients; client < clients + THREADS; client++)
		if (!IS_ERR_OR_NULL(client->thread))
			kthread_stop(client->thread);
	hrtimer_cancel(&timer);

	WARN_ON(downtree_check(timer_handle) != DOWNTREE_OK);
	while (fire_one(U64_MAX))
		;
	for (client = clients; client < clients + THREADS; client++) {
		WARN_ON(client->fired != client->armed);
		pr_info("a thread armed %lu jobs, and %lu fired\n", client->armed, client->fired);
	}
	vfree(buffer);
}

static int __init timers_load(void)
{
	struct client *client;
	size_t bytes;

	if (downtree_size(CAPACITY, THREADS + 1, &bytes))
		return -EINVAL;
	buffer = vmalloc(bytes);
	if (!buffer)
		return -ENOMEM;
	/* These cannot fail: the buffer has the right size, and there is a handle for everyone. */
	downtree_init(buffer, bytes, CAPACITY, THREADS + 1, &map);
	downtree_acquire(map, &timer_handle);

	hrtimer_setup(&timer, tick, CLOCK_MONOTONIC, HRTIMER_MODE_REL_HARD);
	hrtimer_start(&timer, PERIOD_NS, HRTIMER_MODE_REL_HARD);

	for (client = clients; client < clients + THREADS; client++) {
		downtree_acquire(map, &client->handle);
		client->thread = kthread_run(arm_jobs, client, "downtree_timers");
		if (IS_ERR(client->thread)) {
			timers_unload();
			return PTR_ERR(client->thread);
		}
	}
	return 0;
}

module_init(timers_load);
module_exit(timers_unload);
MODULE_DESCRIPTION("A timer queue on downtree");
MODULE_LICENSE("Dual MIT/GPL");
