// One depth of recursion fails. The result is no constant of the program, and grows with the square of the depth.
// expect: false
// args: --engine search
#include "../verifier.h"

static long long total(int n) { return n <= 0 ? 0 : total(n - 1) + 3 * n; }

int main(void) {
  int n = __VERIFIER_nondet_int();
  REQUIRE(n < 30000);
  ASSERT(total(n) != 228617055);
}
