/* Runs the tests on a bare Cortex-M3, where the main loop races the SysTick interrupt. */
#include "tests.h"

/* The race lasts until this many interrupts have landed inside a step of the main loop. */
#define LANDINGS 5000

#define SYSTICK_CONTROL (*(volatile uint32_t *)0xe000e010)
#define SYSTICK_RELOAD (*(volatile uint32_t *)0xe000e014)
#define SYSTICK_RUN_AND_INTERRUPT 7

enum { MAIN_LOOP, INTERRUPT, CONTEXTS };
enum { SEMIHOSTING_WRITE = 0x04, SEMIHOSTING_EXIT = 0x18 };
enum { EXIT_PASSED = 0x20026, EXIT_FAILED = 0x20023 };

static char memory[16 * 1024];
static downtree_map *map;
static struct racer racers[CONTEXTS];
static volatile bool in_a_step;
static volatile uint32_t landings;

static void semihost(uint32_t operation, uintptr_t argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

static _Noreturn void finish(uintptr_t verdict)
{
    for (;;)
        semihost(SEMIHOSTING_EXIT, verdict);
}

static void print(const char *text)
{
    semihost(SEMIHOSTING_WRITE, (uintptr_t)text);
}

static void print_number(const char *before, uint32_t number, const char *after)
{
    char digits[11] = "", *first = &digits[10];
    do
        *--first = (char)('0' + number % 10);
    while (number /= 10);
    print(before);
    print(first);
    print(after);
}

_Noreturn void fail(const char *file, uint32_t line, const char *what)
{
    print("FAIL  ");
    print(file);
    print_number(":", line, ": ");
    print(what);
    print("\n");
    finish(EXIT_FAILED);
}

void pass(const char *test)
{
    print("ok    ");
    print(test);
    print("\n");
}

void downtree_panic(const char *file, uint32_t line)
{
    fail(file, line, "the library panicked");
}

static void fault(void)
{
    fail(__FILE__, __LINE__, "a fault");
}

static void systick(void)
{
    downtree_handle *handle;
    landings += in_a_step;
    CHECK(downtree_acquire(map, &handle) == DOWNTREE_OK);
    racer_step(&racers[INTERRUPT], handle);
    CHECK(downtree_release(handle) == DOWNTREE_OK);
    /* An uneven period lands on ever different instructions. */
    SYSTICK_RELOAD = 4000 + racer_random(&racers[INTERRUPT]) % 4000;
}

static void race(void)
{
    downtree_handle *handle;
    print_number("seed ", RACE_SEED, "\n");
    CHECK(downtree_init(memory, sizeof memory, RACE_CAPACITY, CONTEXTS, &map) == DOWNTREE_OK);
    CHECK(downtree_acquire(map, &handle) == DOWNTREE_OK);
    racer_init(&racers[MAIN_LOOP], MAIN_LOOP, CONTEXTS);
    racer_init(&racers[INTERRUPT], INTERRUPT, CONTEXTS);

    SYSTICK_RELOAD = 4000;
    SYSTICK_CONTROL = SYSTICK_RUN_AND_INTERRUPT;
    uint32_t steps = 0;
    for (; landings < LANDINGS; steps++) {
        in_a_step = true;
        racer_step(&racers[MAIN_LOOP], handle);
        in_a_step = false;
    }
    SYSTICK_CONTROL = 0;
    __asm__ volatile("dsb; isb" ::: "memory");

    race_audit(map, racers);
    print_number("", landings, " interrupts landed inside ");
    print_number("", steps, " steps\n");
    pass("an_interrupt_and_the_main_loop_lose_nothing");
}

void reset(void)
{
    extern char bss_start[], bss_end[];
    for (char *byte = bss_start; byte < bss_end; byte++)
        *byte = 0;

    size_t bytes;
    CHECK(downtree_size(256, 4, &bytes) == DOWNTREE_OK);
    print_number("256 keys and 4 handles take ", bytes, " bytes\n");
    test_contract(memory, sizeof memory);
    race();
    finish(EXIT_PASSED);
}

/* Exceptions 1 to 15. The other faults are disabled, and so arrive as the hard fault. */
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    reset, fault, fault, [14] = systick,
};
