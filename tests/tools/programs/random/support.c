/* What compilers expect of a C library, with bounds that hold for every generated program. */

typedef __SIZE_TYPE__ size_t;

void *memset(void *to, int byte, size_t size)
{
    _Pragma("loopbound min 0 max 2400")
    for (size_t i = 0; i < size; i++)
        ((volatile char *)to)[i] = byte;
    return to;
}

void *memcpy(void *to, const void *from, size_t size)
{
    _Pragma("loopbound min 0 max 2400")
    for (size_t i = 0; i < size; i++)
        ((volatile char *)to)[i] = ((const char *)from)[i];
    return to;
}

/* No generated copy overlaps in part. */
void *memmove(void *to, const void *from, size_t size) { return memcpy(to, from, size); }

int raise(int signal) { return signal; }

#ifdef __arm__
#define COPY(name) void name(void *to, const void *from, size_t size) { memcpy(to, from, size); }
#define CLEAR(name) void name(void *to, size_t size) { memset(to, 0, size); }
COPY(__aeabi_memcpy) COPY(__aeabi_memcpy4) COPY(__aeabi_memcpy8)
COPY(__aeabi_memmove) COPY(__aeabi_memmove4) COPY(__aeabi_memmove8)
CLEAR(__aeabi_memclr) CLEAR(__aeabi_memclr4) CLEAR(__aeabi_memclr8)
#define SET(name) void name(void *to, size_t size, int byte) { memset(to, byte, size); }
SET(__aeabi_memset) SET(__aeabi_memset4) SET(__aeabi_memset8)
void __aeabi_unwind_cpp_pr0(void) {}
void __aeabi_unwind_cpp_pr1(void) {}
#endif

/* Without any initial data, a linker may take the segment of the variables for read-only. */
int support_data = 1;
