// Milanese and Miné, Figure 1b: the failing inputs are not convex, and only 1 is correct.
// expect: false
// args: --engine backward --precondition --timeout 4
// args: --engine polyhedra
// precondition: i == 0 || i == 2
#include "../verifier.h"

int main(void) {
  int i = __VERIFIER_nondet_int();
  int j;
  __VERIFIER_assume(i >= 0 && i <= 2);
  if (i == 0) j = 0;
  else if (i == 1) j = 1;
  else if (i == 2) j = 0;
  ASSERT(j == 1);
}
