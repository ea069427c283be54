// Absolute values, rounding, roots and classification.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include <math.h>
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  int n = __VERIFIER_nondet_int();
  double x = -2.5;
  REQUIRE(n < 0 && n > -100 && abs(n) == 49 && sqrt(-n) == 7);
  REQUIRE(fabs(x) == 2.5 && floor(x) == -3 && ceil(x) == -2 && round(x) == -3 && fmax(x, 1) == 1 && isnan(sqrt(x)));
  reach_error();
}
