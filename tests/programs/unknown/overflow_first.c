// The error is reached only after a signed overflow.
// expect: unknown
// args: --timeout 2
// reason: overflow
#include "../verifier.h"

int main(void) {
  int x = __VERIFIER_nondet_int();
  REQUIRE(x > 0);
  int next = x + 1;
  ASSERT(next > 0);
}
