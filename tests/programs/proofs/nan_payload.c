// Two NaNs need not have the same bits.
// expect: unknown
// args: --engine prove --timeout 2
#include "../verifier.h"

int main(void) {
  double x = __VERIFIER_nondet_double(), y = __VERIFIER_nondet_double();
  REQUIRE(x != x && y != y);
  union { float number; unsigned bits; } a = {x}, b = {y};
  ASSERT(a.bits == b.bits);
}
