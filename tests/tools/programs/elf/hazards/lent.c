/* Tables of distances that a callee changes, or replaces by another. */

#define APART __attribute__((noinline))
#define CASES a: return port++; b: return port += 2; c: return port *= 3; d: return port ^= 5

volatile int port;

APART void replace(const int **table, const int *other) { *table = other; }
APART void change(int *table, int distance) { table[1] = distance; }

APART int replaced(int index)
{
    static const int first[] = {&&a - &&a, &&b - &&a}, second[] = {&&c - &&a, &&d - &&a};
    const int *table = first;
    replace(&table, second);
    goto *(&&a + table[index & 1]);
    CASES;
}

APART int changed(int index)
{
    static int table[] = {&&a - &&a, &&b - &&a};
    change(table, port ? &&c - &&a : &&d - &&a);
    goto *(&&a + table[index & 1]);
    CASES;
}

int main(void)
{
    FUNCTION(port);
    FUNCTION(port | 1);
    return 0;
}
