// expect: true
// args:
// args: --no-replay
#include <stdlib.h>
#include "../verifier.h"
static int by_value(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
int main(void) {
  int values[] = {30, 10, 40, 20}, wanted = 30;
  qsort(values, 4, sizeof *values, by_value);
  ASSERT(values[0] == 10 && values[3] == 40 && bsearch(&wanted, values, 4, sizeof *values, by_value) == values + 2);
}
