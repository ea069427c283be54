// exit and abort end a run without an error.
// expect: true
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  int x = __VERIFIER_nondet_int();
  if (x < 0) exit(1);
  if (x > 0) abort();
  ASSERT(x == 0);
}
