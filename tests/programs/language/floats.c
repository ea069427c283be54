// Rounding, conversions, signed zero, infinity and NaN.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

int main(void) {
  double x = __VERIFIER_nondet_double(), zero = 0, tenth = 0.1;
  float big = 16777216;
  REQUIRE(x > 2.5 && x < 2.75 && (int)-x == -2);
  REQUIRE(tenth + 0.2 != 0.3 && (float)tenth != tenth && big + 1 == big && 0x1.8p1 == 3);
  REQUIRE(-zero == zero && 1 / -zero < -1e308 && zero / zero != zero / zero);
  reach_error();
}
