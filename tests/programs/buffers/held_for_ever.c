// A run that never ends still holds its blocks, one through the other.
// expect: true
// args: --property valid-memsafety --engine prove
#include <stdlib.h>
#include "../verifier.h"

struct box { int *inner; } *outer;

int main(void) {
  outer = malloc(sizeof *outer);
  outer->inner = malloc(sizeof(int));
again:
  *outer->inner = __VERIFIER_nondet_int();
  goto again;
}
