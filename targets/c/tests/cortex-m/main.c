/* Runs the tests on a bare Cortex-M, where the main loop races the SysTick interrupt. */
#include "board.h"

/* A race lasts until this many interrupts have landed inside updates of the main loop. */
#define LANDINGS 4000

#define SYSTICK_CONTROL REGISTER(0xe000e010)
#define SYSTICK_RELOAD REGISTER(0xe000e014)
#define SYSTICK_RUN_AND_INTERRUPT 7

enum { MAIN_LOOP, INTERRUPT, CONTEXTS };

static char memory[RACE_BYTES(CONTEXTS)];
static const struct race *race;
static struct racer racers[CONTEXTS];
static volatile uint32_t landings;

/* Only a core without compare-and-swap has them, so linking shows that no other needs them. */
#ifdef __ARM_ARCH_6M__
uintptr_t downtree_enter_critical(void)
{
    uintptr_t primask;
    __asm__ volatile("mrs %0, primask; cpsid i" : "=r"(primask) : : "memory");
    return primask;
}

void downtree_leave_critical(uintptr_t primask)
{
    __asm__ volatile("msr primask, %0" : : "r"(primask) : "memory");
}

static void a_call_leaves_interrupts_masked_if_they_were(void)
{
    map_race.begin(memory, sizeof memory, CONTEXTS);
    racers_init(racers, CONTEXTS);
    uintptr_t unmasked = downtree_enter_critical();
    map_race.turn(&racers[MAIN_LOOP], 20);
    CHECK(downtree_enter_critical() != unmasked);
    downtree_leave_critical(unmasked);
    pass(__func__);
}
#endif

void systick_handler(void)
{
    landings += racers[MAIN_LOOP].is_updating;
    race->turn(&racers[INTERRUPT], 1);
    /* An uneven period lands on ever different instructions. */
    SYSTICK_RELOAD = 4000 + racer_random(&racers[INTERRUPT]) % 4000;
}

static void run(const struct race *next)
{
    race = next;
    landings = 0;
    race->begin(memory, sizeof memory, CONTEXTS);
    racers_init(racers, CONTEXTS);

    SYSTICK_RELOAD = 4000;
    __asm__ volatile("" ::: "memory");
    SYSTICK_CONTROL = SYSTICK_RUN_AND_INTERRUPT;
    while (landings < LANDINGS)
        race->turn(&racers[MAIN_LOOP], 8);
    SYSTICK_CONTROL = 0;
    __asm__ volatile("dsb; isb" ::: "memory");

    race->audit(racers);
    pass(race->name);
}

int main(void)
{
    test_sizes(memory, sizeof memory);
    test_map(memory, sizeof memory);
    test_queue(memory, sizeof memory);
    test_timers(memory, sizeof memory);
    test_table(memory, sizeof memory);
#ifdef __ARM_ARCH_6M__
    a_call_leaves_interrupts_masked_if_they_were();
#endif

    print_number("seed ", RACE_SEED, "\n");
    run(&map_race);
    run(&queue_race);
    run(&claim_race);
    run(&timers_race);
    run(&table_race);
    print_number("", main_stack_used(), " bytes of stack, with an interrupt on top\n");
    return 0;
}
