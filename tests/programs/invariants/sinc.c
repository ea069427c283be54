// Monniaux and Gonnord, Listing 1, in thousandths: a convex hull after the first branch would allow a divisor of 0.
// expect: true
// args: --engine prove
#include "../verifier.h"

int main(void) {
  int x = __VERIFIER_nondet_int(), xabs;
  REQUIRE(x >= -1000000 && x <= 1000000);
  if (x >= 0) xabs = x;
  else xabs = -x;
  if (xabs >= 10) ASSERT(x != 0);
}
