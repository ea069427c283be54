// The count may be too large, but both shifts then give the same.
// expect: true
// args: --engine prove
#include "../verifier.h"

int main(void) {
  unsigned count = __VERIFIER_nondet_uchar(), mask = __VERIFIER_nondet_uint();
  unsigned kept = 0;
  if (mask << count > 9) kept = 1;
  ASSERT(kept == (mask << count > 9));
}
