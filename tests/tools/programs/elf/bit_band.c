/* A store to the alias of one bit of a local variable. */

volatile int sink;

int main(void) {
    int limit = 3;
    *(volatile int *)(0x22000000 + ((unsigned)&limit - 0x20000000) * 32 + 5 * 4) = 1;
    for (int i = 0; i < limit; i++) sink = i;
    return 0;
}
