// The summary needs a case for the end of the recursion.
// expect: true
// args: --engine prove
#include "../verifier.h"

static int is_positive(int n) {
  if (n <= 0) return 0;
  return is_positive(is_positive(n - 1) - 1) + 1;
}

int main(void) { ASSERT(is_positive(__VERIFIER_nondet_int()) <= 1); }
