// The inputs that fail form two ranges, and no others fail.
// expect: false
// args: --precondition --timeout 6
// precondition: level <= -11 || level >= 91
#include "../verifier.h"

int main(void) {
  int level = __VERIFIER_nondet_int();
  if (level < 0) ASSERT(level >= -10);
  else ASSERT(level <= 90);
}
