// A site may allocate again once its block is freed, even an empty one.
// expect: true
// args: --property valid-memsafety --engine prove
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  char *last = 0;
  while (__VERIFIER_nondet_int()) {
    unsigned size = __VERIFIER_nondet_uint();
    free(last);
    last = malloc(size);
    if (size > 0) last[size - 1] = 1;
  }
  free(last);
}
