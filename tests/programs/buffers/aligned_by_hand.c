// Rounding an address up moves it by less than the alignment.
// expect: true
// args: --check bounds --engine prove
#include <stdint.h>
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  unsigned size = __VERIFIER_nondet_uint();
  char *block = malloc(size + 128ul);
  ASSERT((uintptr_t)block % 8 == 0);
  char *aligned = (char *)(((uintptr_t)block + 127) & ~(uintptr_t)127);
  aligned[size] = 1;
  free(block);
}
