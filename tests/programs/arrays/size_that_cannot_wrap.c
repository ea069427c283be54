// The count is checked first, so any record is there, even beyond half of the address space.
// expect: true
// args: --engine symbolic --data-model ILP32 --property valid-memsafety
#include "../verifier.h"
#include <stdlib.h>

struct record { int fields[4]; };

int main(void) {
  unsigned count = __VERIFIER_nondet_uint();
  unsigned i = __VERIFIER_nondet_uint();
  REQUIRE(i < count && count <= -1u / sizeof(struct record));

  struct record *records = malloc(count * sizeof *records);
  records[i].fields[3] = 1;
  free(records);
}
