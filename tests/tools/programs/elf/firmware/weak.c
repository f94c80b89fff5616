/* A hook that is not linked in, and a pointer call in a program whose start is at a round address. */

extern void missing(void) __attribute__((weak));
volatile int port;
static const short gains[4] = {2, 7, 1, 8};
static void tick(int x) { port = x; }
void (*volatile hook)(int) = tick;

int main(void)
{
    if (missing)
        missing();
    hook(gains[port & 3]);
    return 0;
}
