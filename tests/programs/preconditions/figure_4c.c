// Milanese and Miné, Figure 4c: it fails outside [40, 50], as far as x + 10 does not overflow.
// expect: false
// args: --engine backward --precondition --timeout 4
// args: --engine polyhedra
// precondition: x <= 39 || (x >= 51 && x <= 2147483637)
#include "../verifier.h"

int main(void) {
  int x = __VERIFIER_nondet_int();
  x = x + 10;
  ASSERT(x >= 50);
  x = x - 10;
  ASSERT(x <= 50);
}
