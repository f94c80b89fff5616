/* A switch with no check and a hole, some of whose cases are cold, and a structure as a result. */

volatile int port;
struct triple { int a, b, c; };

__attribute__((noinline, cold)) void report(int x) { port = x; }

__attribute__((noinline)) struct triple spread(int x) { return (struct triple){x, port, 1}; }
struct triple (*volatile hook)(int) = spread;

__attribute__((noinline)) int decode(unsigned code)
{
    switch (code) {
    case 0: report(0); port ^= 3; break;
    case 1: port *= 7; break;
    case 3: port += 11; port--; break;
    case 4: report(4); port >>= 2; break;
    case 5: port |= 32; port++; break;
    case 6: port = -port; break;
    default: __builtin_unreachable();
    }
    return port;
}

int main(void)
{
    static volatile unsigned char codes[] = {0, 1, 3, 4, 5, 6};
    for (int i = 0; i < 6; i++)
        decode(codes[i]);
    return hook(1).c - 1;
}
