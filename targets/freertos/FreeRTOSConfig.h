/* downtree asks nothing of the kernel. These settings are for the LM3S6965 and for the test. */
#ifndef FREERTOS_CONFIG_H
#define FREERTOS_CONFIG_H

#define configCPU_CLOCK_HZ 12500000
#define configTICK_RATE_HZ 1000
#define configTICK_TYPE_WIDTH_IN_BITS TICK_TYPE_WIDTH_32_BITS
/* The count wraps soon after the start. */
#define configINITIAL_TICK_COUNT (0u - 20)
#define configUSE_PREEMPTION 1
#define configMAX_PRIORITIES 5
#define configMAX_SYSCALL_INTERRUPT_PRIORITY (5 << 5)
#define configMINIMAL_STACK_SIZE 64

#define configSUPPORT_DYNAMIC_ALLOCATION 0
#define configSUPPORT_STATIC_ALLOCATION 1
#define configKERNEL_PROVIDED_STATIC_MEMORY 1
#define configCHECK_FOR_STACK_OVERFLOW 2
#define configUSE_IDLE_HOOK 1
#define configUSE_TICK_HOOK 0

#define INCLUDE_uxTaskGetStackHighWaterMark 1
#define INCLUDE_vTaskDelay 1
#define INCLUDE_xTaskDelayUntil 1
#define INCLUDE_vTaskSuspend 1

/* For an interrupt whose priority is too high to call the kernel. */
extern void *volatile running_task;
#define traceTASK_SWITCHED_IN() (running_task = pxCurrentTCB)

#define vPortSVCHandler svc_handler
#define xPortPendSVHandler pendsv_handler
#define xPortSysTickHandler systick_handler

_Noreturn void fail(const char *file, uint32_t line, const char *what);
#define configASSERT(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))

#endif
