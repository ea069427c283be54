// expect: true
// says: no run
#include "../verifier.h"
int main(void) {
  unsigned width = __VERIFIER_nondet_uint();
  __VERIFIER_assume(width % 2 == 0);
  __VERIFIER_assume(width == 7);
  ASSERT(width == 0);
}
