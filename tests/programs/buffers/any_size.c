// A block may be as large as the address space.
// expect: true
// args: --property valid-memsafety --engine prove
// args: --property valid-memsafety --data-model ILP32 --engine prove
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  size_t size = __VERIFIER_nondet_ulonglong();
  char *bytes = malloc(size);
  for (size_t i = 0; i < size; i++) bytes[i] = 1;
  for (char *at = bytes; at != bytes + size; at++) *at = 2;
  free(bytes);
}
