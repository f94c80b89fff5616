/* A table of 32-bit pointers on a 64-bit machine. */
volatile int sink, zero;
void (*volatile taken[2])(void);

__attribute__((noinline)) void slow(void) { for (int i = 0; i < 50; i++) sink = i; }
__attribute__((noinline)) void quick(void) { sink = 1; }

extern const unsigned table[];
__asm__(".section .rodata\n.balign 8\ntable: .long slow, quick, 0, 0\n.text");

__attribute__((noipa)) void call(const unsigned *entries) {
    ((void (*)(void))(unsigned long)entries[zero & 1])();
    sink = 2;
}

int main(void) {
    taken[0] = slow;
    taken[1] = quick;
    call(table);
    return 0;
}
