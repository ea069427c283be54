// A condition is written in the type of the variable, not in that of the call.
// expect: false
// args: --engine search --precondition --timeout 4
// precondition: u >= 4000000001U
#include "../verifier.h"

int main(void) {
  unsigned u = __VERIFIER_nondet_int();
  ASSERT(u <= 4000000000u);
}
