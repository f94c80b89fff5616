/* What the programs of values.grammar start with. `T` marks one round of a loop. */

typedef unsigned char u8;
typedef signed char s8;
typedef unsigned short u16;
typedef short s16;
typedef unsigned u32;
typedef int s32;
typedef unsigned long long u64;
typedef long long s64;

void *memset(void *, int, __SIZE_TYPE__);
void *memcpy(void *, const void *, __SIZE_TYPE__);

volatile u32 sink, in0, in1 = 1, in2 = 2, in5 = 5, in13 = 13, in200 = 200, huge = 0xfffffff9;
volatile s32 minus = -3;

#define APART __attribute__((noinline))
#define USE(x) (sink = (u32)(x))

/* The index of the nth least significant of some parts, so that each target takes the same path. */
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define LOW(n, parts) ((parts) - 1 - (n))
#else
#define LOW(n, parts) (n)
#endif

#ifndef TRIAL
#define T sink = 0
#else
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static int rounds;
#define T (++rounds > 330 ? _exit(1) : (void)0)
#define RAM

/* Prints whether a call is short and has no undefined behaviour. */
#define TRY(call) \
    if (!fork()) { signal(SIGILL, _exit); signal(SIGTRAP, _exit); alarm(5); call; _exit(0); } \
    wait(&status); \
    write(1, status ? "n" : "y", 1);
#endif
