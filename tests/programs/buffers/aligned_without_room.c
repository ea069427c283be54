// The block has no room for the rounding.
// expect: unknown
// args: --check bounds --engine prove --timeout 1
#include <stdint.h>
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  unsigned size = __VERIFIER_nondet_uint();
  char *block = malloc(size + 100ul);
  ASSERT((uintptr_t)block % 8 == 0);
  char *aligned = (char *)(((uintptr_t)block + 127) & ~(uintptr_t)127);
  aligned[size] = 1;
  free(block);
}
