/* Ordinary compiled code, and a driver for the rarer instructions in each machine's assembly. */

typedef unsigned long word;
typedef unsigned long long wide;

/* `buffer` is aligned to 128 bytes, and has 128 before it and 256 from it on. */
void exercise(word a, word b, void *buffer);

static const wide values[] = {0, 1, 37, 0x80000000, 0xfedcba9889abcdef, -1};
#define COUNT (sizeof values / sizeof *values)

static volatile word buffer[384 / sizeof(word)] __attribute__((aligned(128)));
static volatile wide sink;

/* The division routines of ARM's libgcc refer to it. */
int raise(int signal) { return signal; }

struct narrow {
    signed char byte;
    unsigned char unsigned_byte;
    short half;
    unsigned short unsigned_half;
    int full;
};

struct triple { word a, b, c; };

__attribute__((noinline)) static word widths(word a, word b) {
    volatile struct narrow n;
    n.byte = a, n.unsigned_byte = b, n.half = a >> 3, n.unsigned_half = b >> 5, n.full = a ^ b;
    return n.byte * n.unsigned_byte + n.half - n.unsigned_half + n.full;
}

__attribute__((noinline)) static wide arithmetic(wide a, wide b) {
    unsigned x = a, y = b;
    wide sum = a * b + a / (b | 1) + (a << (b & 63)) + ((long long)a >> (b & 63));
    sum ^= (x << 7 | x >> 25) + (x >> 4 & 0xff0) + ((int)y >> 9) + x % (y | 3);
    return sum + (x < y ? x : y) + ((int)x > (int)y) + __builtin_clz(x | 1);
}

__attribute__((noinline)) static word choose(word a, word b) {
    switch (a % 11) {
    case 0: return b + 3;
    case 1: return b << 2;
    case 2: return ~b;
    case 3: return widths(b, a);
    case 4: return b - a;
    case 5: return -b;
    case 7: return b | 0x12345;
    default: return a & b;
    }
}

__attribute__((noinline)) struct triple spread(word a, word b) {
    return (struct triple){a + b, a - b, a * 5};
}

__attribute__((noinline)) static word recurse(word depth, word a) {
    volatile word local[depth + 1];
    local[depth] = a;
    return depth ? recurse(depth - 1, a * 3) + local[depth] : 1;
}

static word (*volatile const operations[])(word, word) = {widths, choose};

/* Zero, and the ends of the signed and unsigned numbers of 32 and 64 bits. */
static const wide edges[] = {0, 1, 0x7fffffff, 0x80000000, -1, -1ull >> 1, 1ull << 63, 0xffffffff};
#define EDGES (sizeof(word) == 8 ? 8 : 5)

/* Numbers of any length and either sign. */
static wide draw(void) {
    static wide state = 1;
    state = state * 6364136223846793005ull + 1442695040888963407ull;
    wide number = (state ^ state >> 29) >> (state >> 58 & (state >> 57 & 1 ? 63 : 0));
    return state >> 56 & 1 ? number : -number;
}

int main(void) {
#ifdef EXERCISE
    for (unsigned i = 0; i < EDGES * EDGES; i++) {
        exercise(edges[i / EDGES], edges[i % EDGES], (char *)buffer + 128);
    }
    for (unsigned i = 0; i < 40; i++) exercise(draw(), draw(), (char *)buffer + 128);
#endif
    for (unsigned i = 0; i < COUNT; i++) {
        for (unsigned j = 0; j < COUNT; j++) {
            word a = values[i], b = values[j];
            sink = arithmetic(values[i], values[j]) + choose(i + j, b) + operations[j % 2](a, b);
            sink = spread(a, b).c + (int)((double)(short)a / 3.0f + (signed char)b);
        }
    }
    sink = recurse(12, 7);
    return 0;
}
