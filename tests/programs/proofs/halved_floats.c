// One interval for all values of `x` is too coarse, as `x` occurs three times.
// expect: true
// args: --engine prove
#include "../verifier.h"

int main(void) {
  double x = __VERIFIER_nondet_double();
  if (!(x >= 0 && x <= 3)) return 0;
  for (int i = 0; i < 3; i++) x = x - (x * x - 2) / (2 * x + 1);
  ASSERT(x > 1.2 && x < 1.6);
}
