// SPDX-License-Identifier: MIT OR Apache-2.0
/*
 * Lends the test suite a thread and a hard timer interrupt on each of two CPUs, and memory from
 * vmalloc. Loading the module runs the suite.
 *
 * The suite stalls a CPU inside an interrupt, and a failure panics the kernel, so load this only
 * in a virtual machine.
 */
#include <linux/completion.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/smp.h>
#include <linux/vmalloc.h>

#include "compat.h"

#define CPUS 2
#define MEMORY_BYTES (1 << 20)

enum { THREAD, INTERRUPT };

/* Defined in Rust. */
void __noreturn suite_lead(void *memory, size_t bytes);
void suite_take_turn(u32 cpu, u32 level);
u32 suite_jitter(u32 bound);

/* Called from Rust. */
void board_idle(void);
void board_write(const char *text, size_t len);
void __noreturn board_exit(int status);

static struct hrtimer timers[CPUS];
static DECLARE_COMPLETION(finished);

void board_idle(void)
{
	cpu_relax();
}

void board_write(const char *text, size_t len)
{
	pr_cont("%.*s", (int)len, text);
}

void board_exit(int status)
{
	if (status)
		panic("the downtree suite failed");
	preempt_enable();
	kthread_complete_and_exit(&finished, 0);
}

static ktime_t delay(void)
{
	return ns_to_ktime((20 + suite_jitter(100)) * NSEC_PER_USEC);
}

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	u32 cpu = timer - timers;

	WARN_ON_ONCE(!in_hardirq() || cpu != smp_processor_id());
	suite_take_turn(cpu, INTERRUPT);
	/* Counted from the end of the turn, so that the thread underneath gets to run. */
	hrtimer_set_expires(timer, ktime_add(ktime_get(), delay()));
	return HRTIMER_RESTART;
}

static void start_timer(void *argument)
{
	struct hrtimer *timer = argument;

	hrtimer_setup(timer, tick, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	hrtimer_start(timer, delay(), HRTIMER_MODE_REL_PINNED_HARD);
}

static int lead(void *memory)
{
	/* A task that took this CPU might wait for the stalled one, which waits for this thread. */
	preempt_disable();
	suite_lead(memory, MEMORY_BYTES);
}

static int follow(void *unused)
{
	while (!kthread_should_stop()) {
		suite_take_turn(1, THREAD);
		cond_resched();
	}
	return 0;
}

static struct task_struct *spawn(int (*body)(void *), void *argument, unsigned int cpu)
{
	struct task_struct *thread = kthread_create(body, argument, "downtree/%u", cpu);

	if (!IS_ERR(thread)) {
		kthread_bind(thread, cpu);
		wake_up_process(thread);
	}
	return thread;
}

static int run_suite(void *memory)
{
	struct task_struct *leader, *follower = spawn(follow, NULL, 1);
	unsigned int cpu;

	if (IS_ERR(follower))
		return PTR_ERR(follower);
	for (cpu = 0; cpu < CPUS; cpu++)
		smp_call_function_single(cpu, start_timer, &timers[cpu], true);

	leader = spawn(lead, memory, 0);
	if (!IS_ERR(leader))
		wait_for_completion(&finished);

	for (cpu = 0; cpu < CPUS; cpu++)
		hrtimer_cancel(&timers[cpu]);
	kthread_stop(follower);
	return PTR_ERR_OR_ZERO(leader);
}

static int __init board_init(void)
{
	void *memory;
	int error;

	if (!cpu_online(0) || !cpu_online(1))
		return -ENODEV;
	memory = vmalloc(MEMORY_BYTES);
	if (!memory)
		return -ENOMEM;
	error = run_suite(memory);
	vfree(memory);
	return error;
}

/* Without an exit function, a module cannot be unloaded. */
static void __exit board_unload(void)
{
}

module_init(board_init);
module_exit(board_unload);
MODULE_DESCRIPTION("The downtree test suite");
MODULE_LICENSE("Dual MIT/GPL");
