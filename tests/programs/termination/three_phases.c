// With an overflow, any of these might rise again.
// expect: true
// args: --property termination
// says: no signed operation overflows
#include "../verifier.h"
int main(void) {
  int height = __VERIFIER_nondet_int(), speed = __VERIFIER_nondet_int(), thrust = __VERIFIER_nondet_int();
  while (height > 0) height += speed, speed += thrust--;
}
