// Every cell of the table passes the test; what lies behind it need not.
// expect: unknown
// args: --engine prove --timeout 2
#include "../verifier.h"

int main(void) {
  int table[2] = {0, 0}, i = __VERIFIER_nondet_int();
  REQUIRE(i >= 0 && i <= 2);
  ASSERT(table[i] == 0);
}
