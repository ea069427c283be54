// A block is lost in some turns.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  char *last = 0;
  while (__VERIFIER_nondet_int()) {
    unsigned size = __VERIFIER_nondet_uint();
    if (size != 12345) free(last);
    last = malloc(size);
    if (size > 0) last[size - 1] = 1;
  }
  free(last);
}
