/*
 * Tasks at three priorities and a timer interrupt share each collection, with no lock. A director
 * above them starts the race, suspends a task in the midst of it, and checks the outcome.
 */
#include "FreeRTOS.h"
#include "board.h"
#include "task.h"

/* The race lasts until so many interrupts have landed inside each task's updates, of each kind. */
#define LANDINGS 300
/* A task is suspended inside so many updates of each kind, */
#define SUSPENSIONS 200
/* and then inside more, until others have so often finished its update for it. */
#define RESCUES 3
/* How many turns every other context must take during each suspension. */
#define TURNS 2

/* docs/c.md says that this is enough for a task, and for an interrupt handler. */
#define STACK_BYTES 1280
#define STACK_WORDS (STACK_BYTES / sizeof(StackType_t))

#define CLOCK_GATES REGISTER(0x400fe104)
#define TIMER_CONFIGURATION REGISTER(0x40030000)
#define TIMER_MODE REGISTER(0x40030004)
#define TIMER_CONTROL REGISTER(0x4003000c)
#define TIMER_INTERRUPTS REGISTER(0x40030018)
#define TIMER_ACKNOWLEDGE REGISTER(0x40030024)
#define TIMER_LOAD REGISTER(0x40030028)
#define NVIC_ENABLE REGISTER(0xe000e100)
#define NVIC_DISABLE REGISTER(0xe000e180)

enum { LOW, MIDDLE, HIGH, TASKS, INTERRUPT = TASKS, CONTEXTS };
enum { MAP, QUEUE, TIMERS, TABLE, RACES };

static const struct race *const races[RACES] = {&map_race, &queue_race, &timers_race, &table_race};
static struct racer racers[RACES][CONTEXTS];
static volatile uint32_t turns[CONTEXTS], landings[RACES][TASKS];
static volatile bool is_over;
void *volatile running_task;

/* The map has one more handle, for the director. */
static char map_memory[DOWNTREE_SIZE(RACE_CAPACITY, CONTEXTS + 1)];
static char queue_memory[DOWNTREE_QUEUE_SIZE(RACE_CAPACITY, CONTEXTS)];
static char timers_memory[DOWNTREE_TIMERS_SIZE(RACE_CAPACITY, CONTEXTS)];
static char table_memory[DOWNTREE_TABLE_SIZE(RACE_CAPACITY, sizeof(struct race_value), CONTEXTS)];

static struct task {
    TaskHandle_t handle;
    StaticTask_t control;
    StackType_t stack[STACK_WORDS];
} tasks[TASKS], director;

void vApplicationStackOverflowHook(TaskHandle_t task, char *name)
{
    (void)task;
    fail(name, 0, "its stack has overflowed");
}

void vApplicationIdleHook(void)
{
    __asm__ volatile("wfi");
}

static void start(struct task *task, TaskFunction_t body, const char *name, uintptr_t rank)
{
    task->handle = xTaskCreateStatic(body, name, STACK_WORDS, (void *)rank, rank + 1, task->stack,
                                     &task->control);
}

static void take_turn(uint32_t context, uint32_t steps)
{
    for (uint32_t race = 0; race < RACES; race++)
        races[race]->turn(&racers[race][context], steps);
    turns[context]++;
}

static uint32_t below(uint32_t context, uint32_t bound)
{
    return racer_random(&racers[MAP][context]) % bound;
}

/* An uneven delay lands on ever different instructions. */
static void set_timer(void)
{
    TIMER_LOAD = 1000 + below(INTERRUPT, 24000);
    TIMER_CONTROL = 1;
}

/* It has the highest priority, which the kernel never masks. So it must not call the kernel. */
void timer_handler(void)
{
    TIMER_ACKNOWLEDGE = 1;
    for (uint32_t task = 0; task < TASKS; task++)
        if (tasks[task].handle == running_task)
            for (uint32_t race = 0; race < RACES; race++)
                landings[race][task] += racers[race][task].is_updating;
    take_turn(INTERRUPT, 1);
    set_timer();
}

static void start_timer(void)
{
    enum { FIRST_TIMER = 1 << 16, ONE_SHOT = 1 };
    CLOCK_GATES |= FIRST_TIMER;
    TIMER_CONFIGURATION = 0;
    TIMER_MODE = ONE_SHOT;
    TIMER_INTERRUPTS = 1;
    set_timer();
    NVIC_ENABLE = 1 << TIMER_IRQ;
}

static void work(void *rank)
{
    uint32_t task = (uintptr_t)rank;
    while (!is_over) {
        take_turn(task, 1 + below(task, 3));
        if (task != LOW)
            vTaskDelay(1 + below(task, 3));
    }
    xTaskNotifyGive(director.handle);
    vTaskSuspend(NULL);
}

static void let_interrupts_land(void)
{
    uint32_t total = 0;
    for (uint32_t race = 0; race < RACES; race++) {
        for (uint32_t task = 0; task < TASKS; task++) {
            while (landings[race][task] < LANDINGS)
                vTaskDelay(10);
            total += landings[race][task];
        }
    }
    print_number("", total, " interrupts or more landed inside updates\n");
    pass("an_interrupt_can_land_inside_any_tasks_update");
}

/* The time limit on the run is what finds a context that is held up. */
static void let_the_others_work(void)
{
    for (uint32_t context = LOW + 1; context < CONTEXTS; context++)
        for (uint32_t before = turns[context]; turns[context] - before <= TURNS;)
            vTaskDelay(1);
}

/* Suspends the low task inside an update of that kind. */
static void catch_the_low_task(uint32_t race)
{
    do {
        vTaskResume(tasks[LOW].handle);
        vTaskDelay(1);
        vTaskSuspend(tasks[LOW].handle);
    } while (!racers[race][LOW].is_updating);
}

static void suspend_the_low_task(void)
{
    uint32_t suspensions = 0, rescues = 0;
    for (uint32_t n = 0; n < SUSPENSIONS; n++) {
        for (uint32_t race = MAP + 1; race < RACES; race++) {
            catch_the_low_task(race);
            let_the_others_work();
        }
    }
    /*
     * Only the low task changes its own keys. If one changes while that task is suspended, then it
     * had stopped halfway through the change itself, and another context has finished that.
     */
    for (; suspensions < SUSPENSIONS || rescues < RESCUES; suspensions++) {
        catch_the_low_task(MAP);
        uintptr_t before = map_race_own_values(&racers[MAP][LOW]);
        let_the_others_work();
        rescues += map_race_own_values(&racers[MAP][LOW]) != before;
    }
    vTaskResume(tasks[LOW].handle);

    print_number("a task was suspended inside ", suspensions, " updates of the map");
    print_number(", of which others finished ", rescues, "\n");
    pass("a_task_suspended_in_mid_update_holds_up_nobody");
}

static void stop_and_audit(void)
{
    is_over = true;
    for (uint32_t task = 0; task < TASKS; task++)
        ulTaskNotifyTake(pdFALSE, portMAX_DELAY);
    NVIC_DISABLE = 1 << TIMER_IRQ;
    __asm__ volatile("dsb; isb" ::: "memory");

    for (uint32_t race = 0; race < RACES; race++) {
        races[race]->audit(racers[race]);
        pass(races[race]->name);
    }
}

static uint32_t used_by(const struct task *task)
{
    uint32_t unused = uxTaskGetStackHighWaterMark(task->handle) * sizeof(StackType_t);
    CHECK(unused > 0);
    return STACK_BYTES - unused;
}

static void report_stacks(void)
{
    print_number("bytes of stack: low ", used_by(&tasks[LOW]), "");
    print_number(", middle ", used_by(&tasks[MIDDLE]), "");
    print_number(", high ", used_by(&tasks[HIGH]), "");
    print_number(", director ", used_by(&director), "");
    print_number(", interrupts ", main_stack_used(), "\n");
    CHECK(main_stack_used() <= STACK_BYTES);
    pass("the_documented_stack_is_enough");
}

/* One timer is due at each of the next ticks, among which the kernel's count wraps. */
static void sleep_across_the_wrap(void)
{
    downtree_timers *timers;
    downtree_timers_handle *handle;
    downtree_timer due;
    TickType_t now = xTaskGetTickCount();
    CHECK(!downtree_timers_init(timers_memory, sizeof timers_memory, RACE_CAPACITY, 1, &timers));
    CHECK(!downtree_timers_acquire(timers, &handle) && now + RACE_CAPACITY < now);
    for (uint32_t name = RACE_CAPACITY; name > 0; name--)
        CHECK(downtree_timers_set(handle, name, now + name, NULL) == DOWNTREE_OK);
    for (uint32_t name = 1; name <= RACE_CAPACITY; name++) {
        CHECK(downtree_timers_expire(handle, now, NULL, NULL, &due) == DOWNTREE_ABSENT);
        xTaskDelayUntil(&now, 1);
        CHECK(!downtree_timers_expire(handle, now, NULL, NULL, &due) && due.name == name);
    }
    pass("timers_fire_on_time_across_the_kernels_tick_wrap");
}

static void direct(void *unused)
{
    (void)unused;
    sleep_across_the_wrap();
    /* So the director's stack has held a call of every function. */
    test_sizes(queue_memory, sizeof queue_memory);
    test_map(queue_memory, sizeof queue_memory);
    test_queue(queue_memory, sizeof queue_memory);
    test_timers(queue_memory, sizeof queue_memory);
    test_table(queue_memory, sizeof queue_memory);

    print_number("FreeRTOS " tskKERNEL_VERSION_NUMBER ", seed ", RACE_SEED, "\n");
    map_race.begin(map_memory, sizeof map_memory, CONTEXTS + 1);
    queue_race.begin(queue_memory, sizeof queue_memory, CONTEXTS);
    timers_race.begin(timers_memory, sizeof timers_memory, CONTEXTS);
    table_race.begin(table_memory, sizeof table_memory, CONTEXTS);
    for (uint32_t race = 0; race < RACES; race++)
        racers_init(racers[race], CONTEXTS);
    start(&tasks[LOW], work, "low", LOW);
    start(&tasks[MIDDLE], work, "middle", MIDDLE);
    start(&tasks[HIGH], work, "high", HIGH);
    start_timer();

    let_interrupts_land();
    suspend_the_low_task();
    stop_and_audit();
    report_stacks();
    finish();
}

int main(void)
{
    start(&director, direct, "director", TASKS);
    vTaskStartScheduler();
    fail(__FILE__, __LINE__, "the scheduler did not start");
}
