/* A Cortex-M program that gets a handler from its vector table in one function, and calls it in another. */

typedef void function(void);
#define APART __attribute__((noipa))

volatile int port;
void reset(void);
static void receive(void) { port = 1; }
static void tick(void) { port = 2; }
function *volatile hook = tick;

__attribute__((section(".vectors")))
function *const vectors[18] = {(function *)0x20001000, reset, [17] = receive};

APART function *handler(int number)
{
#ifdef ACTIVE
    return (*(function **volatile *)0xe000ed08)[number];
#else
    return vectors[number];
#endif
}

void reset(void)
{
    for (;;) {
        hook();
        handler(port)();
    }
}
