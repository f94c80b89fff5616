/* Markers on statements that are predicated, unrolled, inlined or empty. All restrictions are true,
   and each is tight. */

#define NOINLINE __attribute__((noinline))
volatile unsigned sink, twenty = 20;
unsigned flags[20] = { 1 };
NOINLINE void work(void) { sink += 3; sink ^= 5; }
NOINLINE void descend(unsigned n) { if (n) { descend(n - 1); sink++; } }

static void seldom(void)
{
    unsigned sum = 0;
    _Pragma("loopbound min 20 max 20")
    for (unsigned i = 0, n = twenty; i < n; i++)
        if (flags[i]) {
            _Pragma("marker flagged")
            sum += i + 1;
        }
    _Pragma("flowrestriction 1*flagged <= 1*seldom")
    sink = sum;
}

static void triangle(void)
{
    _Pragma("loopbound min 20 max 20")
    for (unsigned i = 0; i < twenty; i++) {
        _Pragma("loopbound min 0 max 19")
        for (unsigned k = twenty - i; k < twenty; k++) {
            work();
            _Pragma("marker inner") ;
        }
    }
    _Pragma("flowrestriction 1*inner <= 190*triangle")
}

int main(void)
{
    seldom();
    triangle();
    _Pragma("loopbound min 3 max 3")
    for (int i = 0; i < 3; i++) {
        _Pragma("marker top")
        descend(twenty);
    }
    _Pragma("flowrestriction 1*descend <= 21*top")
    return 0;
}
