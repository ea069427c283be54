// Monniaux and Gonnord, Listing 1: the divisor of sin(x) / x is not 0.
// expect: true
// args: --engine prove
#include "../verifier.h"

int main(void) {
  double x = __VERIFIER_nondet_double(), xabs;
  if (x >= 0) xabs = x;
  else xabs = -x;
  if (xabs >= 0.01) ASSERT(x != 0);
}
