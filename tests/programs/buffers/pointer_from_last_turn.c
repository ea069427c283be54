// A pointer to the block of the last turn is not one to the new block.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  int *kept[1] = {0};
  while (__VERIFIER_nondet_int()) {
    int *fresh = malloc(sizeof(int));
    if (kept[0]) *kept[0] = 1;
    kept[0] = fresh;
    free(fresh);
  }
}
