// The last place of the table is not moved with the others.
// expect: false
// args: --engine symbolic --data-model ILP32 --property valid-memsafety
#include "../verifier.h"
#include <stdlib.h>
#include <string.h>

void **table;

int main(void) {
  unsigned count = __VERIFIER_nondet_uint();
  unsigned i = __VERIFIER_nondet_uint();
  REQUIRE(i < count && count < 1 << 20);

  void **old = malloc(count * sizeof *old);
  old[i] = malloc(1);
  table = malloc(count * sizeof *table);
  memcpy(table, old, (count - 1) * sizeof *table);
  free(old);
}
