// A pointer at any place of a table of any size keeps its block, also when the table is moved.
// expect: true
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
  memcpy(table, old, count * sizeof *table);
  free(old);
}
