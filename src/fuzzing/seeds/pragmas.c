#define TWICE(x) _Pragma("loopbound min 2 max 2") for (int t = 0; t < 2; t++) { x; }
int n; char c = '"', *s = "\"for"; // while \
goto
void _Pragma("entrypoint") f(void)
{
#pragma loopbound min 0 max 8
    for (int i = 0; i < 8; i++) { _Pragma("marker inner") if (n) n++; else TWICE(n--); }
    _Pragma("loopbound min 1 max 3") do { again: if (n) goto again; } while (n); /* } */
    while (1) switch (n) { case 1: default: break; }
    _Pragma("flowrestriction 1*inner + 2*f <= 10*f")
}
#undef TWICE
