/* Start-up and output for a Cortex-M under QEMU. The run passes if `main` returns or calls `finish`. */
#ifndef BOARD_H
#define BOARD_H

#include "tests.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

/* The interrupt of the LM3S6965's first timer. */
#define TIMER_IRQ 19

/* The program defines those that it needs. The others count as faults. */
void svc_handler(void), pendsv_handler(void), systick_handler(void), timer_handler(void);

/* The most bytes so far on the stack that `main` and the interrupt handlers share. */
uint32_t main_stack_used(void);

void print(const char *text);
void print_number(const char *before, uint32_t number, const char *after);
_Noreturn void finish(void);

#endif
