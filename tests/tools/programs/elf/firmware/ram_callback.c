/* A function among the variables that only a pointer leads to. */

volatile int port;

__attribute__((section(".data"))) static void fast(void) { port = 1; }
static void slow(void) { port = 2; }
void (*volatile first)(void) = slow, (*volatile second)(void);

int main(void)
{
    second = fast;
    first();
    second();
    return 0;
}
