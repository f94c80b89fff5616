/* Calls through the table of a ROM, whose section the test removes. A macro picks the way. */

typedef void function(void);
#define ROM_TABLE (*(function **volatile *)0x300000)
#define APART __attribute__((noinline))

volatile int port;

__attribute__((section(".rom"))) static void service(void) { port = 1; }
__attribute__((section(".rom.table"))) function *const services[] = {service};
__attribute__((section(".rom.root"))) function *const *const root = services;

static void tick(void) { port++; }
function *volatile hook = tick, *volatile saved;

APART function *look_up(void) { return ROM_TABLE[0]; }
APART void run(function *given) { given(); port = 2; }

int main(void)
{
    hook();
#if defined VARIABLE
    saved = ROM_TABLE[0];
    saved();
#elif defined RESULT
    look_up()();
#elif defined ARGUMENT
    run(ROM_TABLE[0]);
#else
    ROM_TABLE[0]();
#endif
    return 0;
}
