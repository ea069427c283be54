// The run's own path gives a condition on a product of inputs.
// expect: false
// args: --engine search --precondition --timeout 4
// precondition: width * height >= 60001
#include "../verifier.h"

int main(void) {
  unsigned char width = __VERIFIER_nondet_uchar(), height = __VERIFIER_nondet_uchar();
  ASSERT(width * height <= 60000);
}
