// The test folds away if the write stays inside the array, and it may not.
// expect: unknown
// args: --engine prove --timeout 2
#include "../verifier.h"

int cells[2], flag;

int main(void) {
  int i = __VERIFIER_nondet_int();
  REQUIRE(i >= 0 && i <= 2);
  cells[i] = 1;
  ASSERT(!flag);
}
