// Wherever the pointer lands, it is not one into the other block.
// expect: false
// args: --engine symbolic --data-model ILP32 --property valid-memsafety --no-replay
#include "../verifier.h"
#include <stdlib.h>

int main(void) {
  char *first = malloc(16), *second = malloc(1 << 20);
  int distance = __VERIFIER_nondet_int();
  if (distance > 20000 && distance < 30000) first[distance] = 1;
  free(first);
  free(second);
}
