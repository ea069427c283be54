// expect: true
// silent on: no run
// silent on: allocation
#include "../verifier.h"
int main(void) {
  int width = __VERIFIER_nondet_int();
  __VERIFIER_assume(width > 0);
  if (width < 0 && __VERIFIER_nondet_int()) reach_error();
}
