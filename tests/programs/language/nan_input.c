// An input may be NaN.
// expect: false
#include "../verifier.h"

int main(void) {
  float x = __VERIFIER_nondet_float();
  ASSERT(x < 0 || x >= 0);
}
