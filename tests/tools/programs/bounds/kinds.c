/* One program for each way in which optimised code differs from its source. All pragmas are true. */
#include "spin.h"

#define NOINLINE __attribute__((noinline))
volatile unsigned sink, ticks, two = 2, fifty = 50;
NOINLINE void work(void) { sink += 3; sink ^= 5; }
NOINLINE int ready(void) { return ++ticks & 3; }

#if defined SHARED_HEAD
int main(void)
{
    unsigned left = fifty;
    _Pragma("loopbound min 0 max 17")
    for (;;) {
        _Pragma("loopbound min 0 max 3")
        while (ready())
            if (!--left)
                return 0;
    }
}

#elif defined RETRY
/* The `break` leads straight back to the inner test. */
int main(void)
{
    unsigned left = fifty;
    _Pragma("loopbound min 0 max 4")
    for (;;) {
        int is_done = 1;
        _Pragma("loopbound min 0 max 16")
        while (--left)
            if (left % 16 == 0) {
                is_done = 0;
                break;
            } else
                sink++;
        if (is_done)
            return 0;
    }
}

#elif defined MERGED_TAILS
/* The inner loop is the same code as what comes before it, and is left with none of its own. */
int main(void)
{
    unsigned left = two;
    _Pragma("loopbound min 0 max 3")
    for (;;) {
        if (!left--)
            return 0;
        sink++;
        if (++ticks & 31) {
            _Pragma("loopbound min 0 max 31")
            do
                sink++;
            while (++ticks & 31);
        }
    }
}

#elif defined MERGED_CALLS
/* One call is kept for both, with the place of the first. */
int main(void)
{
    _Pragma("loopbound min 2 max 2")
    for (unsigned i = 0; i < two; i++) {
        unsigned tries = fifty;
        work();
        _Pragma("loopbound min 49 max 49")
        for (tries--; tries; tries--)
            work();
    }
    return 0;
}

#elif defined EXTRA_ROUND
/* The first two steps become further rounds of the loop. */
int main(void)
{
    sink++;
    if (++ticks & 7) {
        sink++;
        if (++ticks & 7) {
            _Pragma("loopbound min 6 max 6")
            do
                sink++;
            while (++ticks & 7);
        }
    }
    return 0;
}

#elif defined INLINED_RECURSION
static void count_down(unsigned n)
{
    sink += n;
    if (n > two)
        count_down(n - 1);
}
int main(void)
{
    _Pragma("loopbound min 2 max 2")
    for (unsigned i = 0; i < two; i++)
        count_down(fifty);
    return 0;
}

#elif defined NESTED_FUNCTION
int main(void)
{
    void flush(void)
    {
        _Pragma("loopbound min 3 max 3")
        while (ready())
            sink++;
    }
    _Pragma("loopbound min 50 max 50")
    for (unsigned i = fifty; i; i--)
        flush();
    return 0;
}

#elif defined PASTED_MACRO
#define AWAIT_uart() while (ready())
#define AWAIT(device) AWAIT_##device()
int main(void)
{
    _Pragma("loopbound min 1 max 1")
    for (;;) {
        AWAIT(uart);
        if (two)
            return 0;
    }
}

#elif defined MACRO || defined BOUNDED_MACRO
int main(void)
{
    _Pragma("loopbound min 2 max 2")
    for (unsigned i = two; i; i--)
#ifdef MACRO
        SPIN();
#else
        SPIN_BOUNDED();
#endif
    return 0;
}

#elif defined HIDDEN_GOTO
int main(void)
{
    unsigned left = fifty;
again:
    _Pragma("loopbound min 0 max 3")
    while (ready()) {
        AGAIN_IF(left && --left);
    }
    return 0;
}

#elif defined COPY
struct { unsigned words[100]; } copies[3];
int main(void)
{
    _Pragma("loopbound min 2 max 2")
    for (int i = 0; i < 2; i++) {
        copies[i] = copies[2];
        sink++;
    }
    return 0;
}

#elif defined UNROLLED
int main(void)
{
    _Pragma("loopbound min 50 max 50")
    for (unsigned i = fifty; i; i--) {
        _Pragma("loopbound min 3 max 3")
        for (int k = 0; k < 3; k++)
            sink += k;
    }
    return 0;
}

#elif defined NO_TEST
/* Each round of the outer loop passes the test of the inner one too. */
int main(void)
{
    unsigned left = fifty;
    _Pragma("loopbound min 50 max 50")
    while (1) {
        work();
        if (!--left)
            return 0;
        _Pragma("loopbound min 50 max 50")
        for (unsigned k = 0; k < fifty; k++)
            if (sink == 77 && !ready())
                break;
    }
}

#elif defined INTERCHANGED
unsigned grid[200][20], other[200][20];
int main(void)
{
    _Pragma("loopbound min 20 max 20")
    for (int column = 0; column < 20; column++) {
        _Pragma("loopbound min 200 max 200")
        for (int row = 0; row < 200; row++)
            grid[row][column] += other[row][column];
    }
    return 0;
}

#elif defined TAIL_CALL
NOINLINE void drain(void)
{
    _Pragma("loopbound min 0 max 3")
    while (ready())
        if (ticks % 4 == 2 && ticks < fifty) {
            drain();
            return;
        }
}
int main(void) { drain(); return 0; }

#elif defined TWINS || defined EQUAL_TWINS
static NOINLINE void first(unsigned n)
{
#ifdef TWINS
    _Pragma("loopbound min 0 max 2")
#else
    _Pragma("loopbound min 0 max 50")
#endif
    for (unsigned i = 0; i < n; i++) { sink += i; sink ^= 5; sink -= 9; }
}
static NOINLINE void second(unsigned n)
{
    _Pragma("loopbound min 0 max 50")
    for (unsigned i = 0; i < n; i++) { sink += i; sink ^= 5; sink -= 9; }
}
int main(void) { first(two); second(fifty); return 0; }

#elif defined OUTLINED
#define STEPS sink += 3; sink ^= 5; sink -= 9; sink |= 64; sink += 77
int main(void)
{
    _Pragma("loopbound min 2 max 2")
    for (unsigned i = two; i; i--) { STEPS; work(); }
    _Pragma("loopbound min 50 max 50")
    for (unsigned i = fifty; i; i--) { STEPS; work(); }
    STEPS;
    return 0;
}

#elif defined OWN_DIVISION
NOINLINE unsigned __udivsi3(unsigned a, unsigned b)
{
    unsigned quotient = 0;
    for (; a >= b; a -= b)
        sink = quotient++;
    return quotient;
}
int main(void) { return !__udivsi3(fifty * 9, two); }

#elif defined DIVISION
int main(void) { sink = fifty * 0x123456789ull / two; return 0; }
#endif
