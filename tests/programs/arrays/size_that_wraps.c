// The product wraps around, and the block is too short for its second record.
// expect: false
// args: --engine symbolic --data-model ILP32 --property valid-memsafety
#include "../verifier.h"
#include <stdlib.h>

struct record { int fields[6]; };

int main(void) {
  unsigned count = __VERIFIER_nondet_uint();
  REQUIRE(count >= 2);

  struct record *records = malloc(count * sizeof *records);
  records[1].fields[0] = 1;
  free(records);
}
