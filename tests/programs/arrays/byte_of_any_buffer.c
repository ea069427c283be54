// A buffer may fill the address space, and only the byte that is written changes.
// expect: true
// args: --engine symbolic
// args: --engine symbolic --data-model ILP32 --check bounds
#include "../verifier.h"
#include <stdlib.h>

int main(void) {
  size_t size = __VERIFIER_nondet_ulonglong();
  size_t i = __VERIFIER_nondet_ulonglong();
  size_t j = __VERIFIER_nondet_ulonglong();
  REQUIRE(i < size && j < size && i != j);

  char *buffer = malloc(size);
  char before = buffer[j];
  buffer[i] = 7;
  ASSERT(buffer[i] == 7 && buffer[j] == before);
}
