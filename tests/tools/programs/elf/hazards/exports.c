/* A shared library that calls one of its own exports, and has a stack protector. */

volatile int port;
int helper(int x) { return port += x; }
int unrelated(void) { return port = 4; }
int service(int x) { volatile char buffer[16]; buffer[x & 15] = 1; return helper(buffer[2]) + 1; }
