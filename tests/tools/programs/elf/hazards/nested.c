/* A `goto` out of a nested function, and a jump buffer that is a local variable. */

volatile int port = 1;

__attribute__((noinline)) static int find(int limit)
{
    __label__ found;
    __attribute__((noinline)) void look(int x) { if (x < limit) goto found; }
    for (;;)
        look(port);
found:
    return port = 2;
}

__attribute__((noinline)) static void fail(void **buffer) { __builtin_longjmp(buffer, 1); }

__attribute__((noinline)) static void attempt(void)
{
    void *buffer[5];
    if (!__builtin_setjmp(buffer))
        fail(buffer);
}

int main(void)
{
    find(port + 3);
    attempt();
    return port - 2;
}
