// expect: false
// args: --check free
// says: a free of `count`, which is not on the heap
#include <stdlib.h>
static void discard(int *number) { free(number); }
int main(void) {
  int count = 0;
  discard(&count);
}
