// No simple invariant describes the few states that this endless loop can be in.
// expect: true
// args: --engine prove
#include "../verifier.h"

int main(void) {
  unsigned state = 1;
  for (;;) {
    int command = __VERIFIER_nondet_int();
    REQUIRE(command == 1 || command == 2);
    state = state * (command == 1 ? 4 : 9) % 1009;
    // The state is a square modulo 1009, and 11 is not.
    ASSERT(state != 11);
  }
}
