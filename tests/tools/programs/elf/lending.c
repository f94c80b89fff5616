/* A device gets the ADDRESS, which may be that of the loop's limit. */

int before[4] = {1}, buffer[4] = {1}, after[4] = {1};
volatile int choice;

int main(void) {
    buffer[0] = 3;
    *(int *volatile *)0x40000000 = ADDRESS;
    for (int i = 0; i < *(volatile int *)buffer; i++) choice = i;
    return 0;
}
