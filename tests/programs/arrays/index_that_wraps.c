// The offset is a multiple of the address space, so the compiled program hits the first element.
// expect: unknown
// args: --engine symbolic --data-model ILP32 --property valid-memsafety
#include "../verifier.h"
#include <stdlib.h>

int main(void) {
  int *numbers = calloc(4, sizeof *numbers);
  int index = __VERIFIER_nondet_bool() << 30;
  int value = numbers[index];
  free(numbers);
  return value;
}
