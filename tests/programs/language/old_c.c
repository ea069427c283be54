// Implicit int, definitions in the style of Kernighan and Ritchie, and a call before any declaration.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

static counter = 3;
scale(value, factor) int value; char factor; { return value * factor; }
main() {
  register x = __VERIFIER_nondet_int();
  REQUIRE(x > 0 && x < 1000 && scale(x, 258) + later() == 87);
  reach_error();
}
later() { return counter; }
