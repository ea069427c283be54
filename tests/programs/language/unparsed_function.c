// expect: true
#include "../verifier.h"
// Nested functions are beyond the parser, but no run gets to this one.
int unused(int n) {
  int twice(int m) { return 2 * m; }
  return twice(n);
}
int main(void) {
  ASSERT(__VERIFIER_nondet_uchar() < 256);
}
