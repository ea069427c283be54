// What `alloca` gave is no block of the heap.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  void *last = 0;
  for (int i = __VERIFIER_nondet_int(); i > 0; i--) last = __builtin_alloca(4);
  free(last);
}
