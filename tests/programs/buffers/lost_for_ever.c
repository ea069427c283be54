// A block is lost on a run that never gets to a census.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
#include <stdlib.h>
#include "../verifier.h"

struct box { int *inner; } *outer;

int main(void) {
  outer = malloc(sizeof *outer);
  outer->inner = malloc(sizeof(int));
again:
  if (__VERIFIER_nondet_uchar() == 9) outer->inner = 0;
  goto again;
}
