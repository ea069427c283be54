// The error is reached only after a write out of bounds.
// expect: unknown
// args: --timeout 2
// reason: bounds
#include "../verifier.h"

int main(void) {
  int items[4] = {0}, i = __VERIFIER_nondet_int();
  REQUIRE(i >= 0 && i <= 4);
  items[i] = 1;
  ASSERT(i < 4 && items[i] == 1);
}
