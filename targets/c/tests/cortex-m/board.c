#include "board.h"

enum { SEMIHOSTING_WRITE = 0x04, SEMIHOSTING_EXIT = 0x18 };
enum { EXIT_PASSED = 0x20026, EXIT_FAILED = 0x20023 };
enum { PAINT = 0x25 };

/* From link.ld. The main stack has all that follows .bss. */
extern char data_image[], data_start[], bss_start[], bss_end[], stack_top[];

static void semihost(uint32_t operation, uintptr_t argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

static _Noreturn void stop(uintptr_t verdict)
{
    for (;;)
        semihost(SEMIHOSTING_EXIT, verdict);
}

_Noreturn void finish(void)
{
    stop(EXIT_PASSED);
}

void print(const char *text)
{
    semihost(SEMIHOSTING_WRITE, (uintptr_t)text);
}

void print_number(const char *before, uint32_t number, const char *after)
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
    stop(EXIT_FAILED);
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

uint32_t main_stack_used(void)
{
    const char *deepest = bss_end;
    while (*deepest == PAINT)
        deepest++;
    CHECK(deepest > bss_end);
    return (uint32_t)(stack_top - deepest);
}

static void fault(void)
{
    fail(__FILE__, __LINE__, "a fault");
}

#define OPTIONAL __attribute__((weak, alias("fault")))
OPTIONAL void svc_handler(void), pendsv_handler(void), systick_handler(void), timer_handler(void);

int main(void);

void reset(void)
{
    char *frame;
    __asm__ volatile("mov %0, sp" : "=r"(frame));
    for (volatile char *byte = bss_end; byte < frame; byte++)
        *byte = PAINT;
    for (char *byte = data_start, *from = data_image; byte < bss_end; byte++)
        *byte = byte < bss_start ? *from++ : 0;
    main();
    finish();
}

/* From exception 1 on. The other faults are disabled, and so arrive as the hard fault. */
__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    reset, fault, fault, [10] = svc_handler, [13] = pendsv_handler, systick_handler,
    [15 + TIMER_IRQ] = timer_handler,
};
