/* Variables, tables and code that a linker script puts where section flags do not expect them. */

#ifndef PLACE
#define PLACE ".text.fast"
#endif
#define APART __attribute__((noinline))

volatile int port, choice;

APART static int rest(int x) { return port = x; }
APART static int work(int x) { port ^= x; return port += 3; }
static int (*const modes[2])(int) = {rest, work};
int (*mode)(int) = rest;
int (*steps[2])(int) = {rest, rest};

APART void start(void)
{
    mode = modes[!choice];
    steps[!choice] = mode;
}

APART __attribute__((section(PLACE))) int fast(int x)
{
    switch (x) {
    case 0: start(); break;
    case 1: port *= 5; break;
    case 2: port ^= 9; /* falls through */
    case 3: port >>= 1; break;
    case 4: port |= 64; break;
    case 5: port -= x; break;
    case 6: port = -port; break;
    }
    return port;
}

APART int step(int x) { return steps[x & 1](x); }

int main(void)
{
    for (int i = 0; i < 8; i++)
        fast(i + choice);
    mode(1);
    step(choice + 1);
    return 0;
}
