// Milanese and Miné, Figure 4a: without an assertion nothing fails.
// expect: true
#include "../verifier.h"

int main(void) {
  int x = __VERIFIER_nondet_int();
  x = x + 10;
}
