// Milanese and Miné, Example 3: the sums are equal if two time-invariant streams have the same value in [0, 100].
// expect: false
// args: --engine backward --precondition --timeout 4
// args: --engine polyhedra --precondition --timeout 4
// precondition: a == b && a >= 0 && a <= 100
#include "../verifier.h"

int main(void) {
  int i = 0, j = 0;
  for (int x = 1; x <= 10; x++) {
    int a = __VERIFIER_nondet_int();
    int b = __VERIFIER_nondet_int();
    REQUIRE(a >= 0 && a <= 100 && b >= 0 && b <= 100);
    i += a;
    j += b;
  }
  if (i == j) reach_error();
}
