// expect: false
// env: CC=clang
#include "../verifier.h"
twice(n) { return 2 * n; }
main() {
  ASSERT(twice(__VERIFIER_nondet_uchar()) != later(21));
}
later(n) { return 2 * n; }
