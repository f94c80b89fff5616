/* A thousand callbacks, each of which ends in a jump through a pointer. */

typedef void function(void);

volatile int port;
static void rest(void) {}
function *volatile next = rest;

#define TEN(each, n) \
    each(n##0) each(n##1) each(n##2) each(n##3) each(n##4) \
    each(n##5) each(n##6) each(n##7) each(n##8) each(n##9)
#define HUNDRED(each, n) \
    TEN(each, n##0) TEN(each, n##1) TEN(each, n##2) TEN(each, n##3) TEN(each, n##4) \
    TEN(each, n##5) TEN(each, n##6) TEN(each, n##7) TEN(each, n##8) TEN(each, n##9)
#define ALL(each) \
    HUNDRED(each, 10) HUNDRED(each, 11) HUNDRED(each, 12) HUNDRED(each, 13) HUNDRED(each, 14) \
    HUNDRED(each, 15) HUNDRED(each, 16) HUNDRED(each, 17) HUNDRED(each, 18) HUNDRED(each, 19)

#define DEFINE(n) static void callback##n(void) { port = n; next(); }
#define NAME(n) callback##n,
ALL(DEFINE)
function *callbacks[] = {ALL(NAME)};

int main(void)
{
    for (int i = 0; i < 1000; i += 111)
        callbacks[i]();
    return 0;
}
