// Milanese and Miné, Example 4: j rises and falls again, so it ends where it started.
// expect: false
// args: --engine backward --precondition --timeout 4
// args: --engine polyhedra
// precondition: j == 7
#include "../verifier.h"

int main(void) {
  int j = __VERIFIER_nondet_int();
  for (int i = 1; i <= 100; i++) {
    if (i <= 50) j++;
    else j--;
  }
  ASSERT(j != 7);
}
