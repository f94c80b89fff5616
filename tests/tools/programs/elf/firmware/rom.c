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

struct driver { int rate; function *send; } driver;
const struct driver in_rom = {9600, service}, *volatile chosen = &in_rom;

APART void set(function *given) { saved = given; }
APART function *get(void) { return saved; }
APART void attach(struct driver *to) { to->send = ROM_TABLE[0]; }
APART void send(const struct driver *through) { through->send(); port = 3; }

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
#elif defined ACCESSORS
    set(ROM_TABLE[0]);
    get()();
#elif defined FIELD
    attach(&driver);
    send(&driver);
#elif defined LOCAL
    struct driver local;
    attach(&local);
    send(&local);
#elif defined CONSTANT
    send(chosen);
#elif defined COPIED
    extern function *image[], *variables[];
    *(function *volatile *)variables = image[0];
    (*(function *volatile *)variables)();
#elif defined DEVICE
    /* Neither a number from a device nor one beside the pointer is called. */
    driver.rate = *(volatile int *)0x300000;
    driver.send = tick;
    send(&driver);
#else
    ROM_TABLE[0]();
#endif
    return 0;
}
