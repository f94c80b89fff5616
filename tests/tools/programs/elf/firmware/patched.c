/* A pointer that lies among the code in RAM, and that a callee changes. */

typedef void function(void);

volatile int port;
void rest(void) { port = 1; }
void work(void) { port = 2; port = 3; }

extern function *hook;
asm(".text; .balign 8; .globl hook; .type hook, %object; hook: .dc.a rest; .size hook, . - hook");

__attribute__((noipa)) void put(function **place, function *value) { *place = value; }

int main(void)
{
    put(&hook, work);
    hook();
    return 0;
}
