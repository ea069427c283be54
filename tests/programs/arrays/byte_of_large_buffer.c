// The indices may be equal, but only in a buffer of more than a megabyte.
// expect: false
// args: --engine symbolic
#include "../verifier.h"
#include <stdlib.h>

int main(void) {
  size_t size = __VERIFIER_nondet_ulonglong();
  size_t i = __VERIFIER_nondet_ulonglong();
  size_t j = __VERIFIER_nondet_ulonglong();
  REQUIRE(i < size && j < size && (i != j || i > 1500000));

  char *buffer = calloc(size, 1);
  buffer[i] = 7;
  ASSERT(buffer[j] == 0);
}
