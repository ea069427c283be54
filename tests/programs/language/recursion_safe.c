// A recursive function's result is related to its argument, at any depth.
// expect: true
#include "../verifier.h"

static unsigned count(unsigned n) { return n == 0 ? 0 : count(n - 1) + 1; }
int main(void) {
  unsigned n = __VERIFIER_nondet_uint();
  ASSERT(count(n) == n);
}
