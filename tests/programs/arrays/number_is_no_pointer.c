// An input may equal the address of a block, but does not keep it.
// expect: false
// args: --engine symbolic --property valid-memsafety
#include "../verifier.h"
#include <stdlib.h>

unsigned long number;

int main(void) {
  void *block = malloc(1);
  number = __VERIFIER_nondet_ulonglong();
  if (number < 4096) free(block);
}
