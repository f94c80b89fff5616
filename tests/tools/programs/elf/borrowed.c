/* Limits on the stack that change through an address which is easy to overlook. */

#define APART __attribute__((noinline, weak))

volatile int one = 1, sink;

APART void put(int *to, int a, int b, int c, int d) { to[one] = a + b + c + d; }

/* An outliner moves the call of `put`, with the address of the array, into a function. */
#define COUNT(name, first) \
    APART void name(void) { \
        int limits[4]; \
        limits[1] = first; \
        __asm__ volatile(""); \
        put(limits, 7, 9, 11, 13); \
        for (int i = 0; i < limits[1]; i++) sink = first; \
    }
COUNT(count_1, 1) COUNT(count_2, 2) COUNT(count_3, 3) COUNT(count_4, 4)

/* The first argument on the stack lies where the link to the caller's frame would point. */
APART void fifth(int a, int b, int c, int d, int limit) {
    int other, *chosen = &other;
    if (one) chosen = &limit;
    *chosen = 40;
    for (int i = 0; i < limit; i++) sink = i;
}

APART void clear(int *at) { *at = 0; }

__attribute__((optimize("O0"))) COUNT(with_frame_pointer, 5)

/* The pointer ends at the stack pointer, and so has the value of the callee's frame pointer. */
APART void walk(void) {
    int all[4], *at = all + 4;
    do clear(--at);
    while (at != all);
    with_frame_pointer();
    sink = 0;
}

int main(void) {
    count_1();
    fifth(0, 0, 0, 0, 3);
    walk();
    return 0;
}
