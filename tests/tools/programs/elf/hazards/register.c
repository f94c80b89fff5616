/* A global register variable that a callback spills and changes. */

register long level asm(REGISTER);
volatile long port;

static void low(void) { port = 1; }
static void high(void) { port = 2; port = 3; }
static void (*const actions[2])(void) = {low, high};

static void lift(void) { volatile long before = level; port = before; level = before + 1; }
void (*volatile hook)(void) = lift;

int main(void)
{
    level = 0;
    hook();
    actions[level]();
    return 0;
}
