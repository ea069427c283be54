// calloc clears, and realloc keeps the contents.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  int *items = calloc(2, sizeof *items);
  REQUIRE(items);
  items[1] = __VERIFIER_nondet_int();
  items = realloc(items, 4 * sizeof *items);
  REQUIRE(items);
  items[3] = items[0] + items[1];
  int last = items[3];
  free(items);
  REQUIRE(last == 271828);
  reach_error();
}
