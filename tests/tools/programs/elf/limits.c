/* Loops whose limits come from many places. Each function is an entry of its own. */
#define APART __attribute__((noinline))

volatile int sink;
int rx_length, private_limit, handled_limit, samples[64];
volatile int volatile_limit;
int initial_limit = 7;

APART void repeat(int count) {
    for (int i = 0; i < count; i++) sink = i;
}
APART void pause(void) { sink = 0; __asm__ volatile("" ::: "memory"); }

APART void counted(void) { repeat(48); }
APART void by_variable(void) { repeat(rx_length); }
APART void by_initial(void) { repeat(initial_limit); }
APART void by_private(void) { private_limit = 12; pause(); repeat(private_limit); }
APART void by_volatile(void) { volatile_limit = 12; pause(); repeat(volatile_limit); }
APART void by_handled(void) { handled_limit = 12; pause(); repeat(handled_limit); }
APART void by_alias(int *other) { private_limit = 12; pause(); *other = 99; pause(); repeat(private_limit); }

APART void by_device(void) {
    volatile int length;
    *(int *volatile *)0x40000000 = (int *)&length;
    length = 12;
    pause();
    repeat(length);
}

struct request { int *length; };
APART void submit(int *length) {
    volatile struct request request = {length};
    *(volatile struct request *volatile *)0x40000000 = &request;
    pause();
}
APART void by_descriptor(void) {
    volatile int length;
    submit((int *)&length);
    length = 12;
    pause();
    repeat(length);
}

APART void by_choice(void) {
    volatile int length;
    *(int *volatile *)0x40000000 = sink ? (int *)&length : &rx_length;
    length = 12;
    pause();
    repeat(length);
}

APART void by_buffer(void) {
    *(int *volatile *)0x40000000 = &samples[sink];
    samples[0] = 12;
    pause();
    repeat(*(volatile int *)&samples[0]);
}

int *volatile kept;
APART void read(int *length) { repeat(*length); }
APART void pass(int a, int b, int c, int d, int e, int f, int g, int h, int length) {
    kept = &length;
    *kept = 99;
    read(&length);
}
APART void by_stack_argument(void) { pass(sink, 0, 0, 0, 0, 0, 0, 0, 12); sink = 0; }

static void handler(void) { handled_limit = 99; }
void (*const vectors[])(void) = {handler};

APART void triangle(void) {
    for (int i = 0; i < 20; i++) repeat(i);
}

APART int depth(int n) {
    if (n > 0) sink = depth(n - 1);
    return n;
}
APART void recursive(void) { depth(9); }

APART void short_step(void) { repeat(3); }
APART void long_step(void) { repeat(rx_length); }
APART void apply(void (*step)(void)) { step(); sink = 1; }
void (*volatile other_step)(void) = long_step;
APART void by_pointer(void) { apply(short_step); }

APART void checked(void) {
    if (rx_length > 64) for (;;) {}
    repeat(rx_length);
}

int main(void) {
    counted();
    return 0;
}
