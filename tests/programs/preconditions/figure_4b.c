// Milanese and Miné, Figure 4b: it fails for x < 40.
// expect: false
// args: --engine backward --precondition --timeout 4
// args: --engine polyhedra
// precondition: x <= 39
#include "../verifier.h"

int main(void) {
  int x = __VERIFIER_nondet_int();
  x = x + 10;
  ASSERT(x >= 50);
}
