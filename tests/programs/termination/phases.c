// The speed has to turn negative before the height falls.
// expect: true
// args: --property termination
#include "../verifier.h"
int main(void) {
  int height = __VERIFIER_nondet_int(), speed = __VERIFIER_nondet_int();
  while (height > 0) height += speed--;
}
