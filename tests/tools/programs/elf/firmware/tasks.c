/* Two tasks on a Cortex-M3, which `svc` starts and PendSV switches. Semihosting ends the run. */

#define APART __attribute__((noinline))
#define NAKED __attribute__((naked))

volatile int port;
unsigned stacks[2][128], *saved[2], running;

APART static void yield(void)
{
    *(volatile unsigned *)0xe000ed04 = 1 << 28;
    __asm__ volatile("dsb; isb" ::: "memory");
}

APART static void pause(int mark) { port = mark; yield(); port = -mark; }

static void first(void)
{
    for (int i = 0; i < 3; i++)
        pause(i);
    __asm__ volatile("movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab" ::: "r0", "r1");
    for (;;) {}
}

static void second(void) { for (;;) { pause(7); yield(); } }

unsigned *next_task(unsigned *stack)
{
    saved[running] = stack;
    return saved[running ^= 1];
}

NAKED void start_handler(void)
{
    __asm__("ldr r0, =saved; ldr r0, [r0]; ldmia r0!, {r4-r11}; msr psp, r0; mvn lr, #2; bx lr");
}

NAKED void switch_handler(void)
{
    __asm__("mrs r0, psp; stmdb r0!, {r4-r11}; push {r3, lr}; bl next_task; pop {r3, lr};"
            "ldmia r0!, {r4-r11}; msr psp, r0; bx lr");
}

void unused_handler(void) { port = 9; }

APART static void create(int task, void (*body)(void))
{
    stacks[task][126] = (unsigned)body & ~1;
    stacks[task][127] = 1 << 24;
    saved[task] = &stacks[task][112];
}

void reset(void)
{
    create(0, first);
    create(1, second);
    __asm__ volatile("svc 0" ::: "memory");
    for (;;) {}
}

__attribute__((section(".vectors"), used)) static void *const vectors[16] = {
    (void *)0x20008000, reset, unused_handler, [11] = start_handler, [14] = switch_handler,
};
