// Only NaN fails.
// expect: unknown
// args: --engine prove --timeout 2
#include "../verifier.h"

int main(void) {
  float x = __VERIFIER_nondet_float();
  if (x < 1 || x > 2) return 0;
  ASSERT(x * x >= 1);
}
