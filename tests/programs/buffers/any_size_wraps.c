// The largest size wraps around to an empty block.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
// args: --property valid-memsafety --data-model ILP32 --engine prove --timeout 1
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  size_t size = __VERIFIER_nondet_ulonglong();
  char *bytes = malloc(size + 1);
  for (size_t i = 0; i < size; i++) bytes[i] = 1;
  for (char *at = bytes; at != bytes + size; at++) *at = 2;
  free(bytes);
}
