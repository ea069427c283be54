// Every run "fails or never ends", but none fails: a liberal precondition is not a verdict.
// expect: true
#include "../verifier.h"

int main(void) {
  unsigned x = 2 * __VERIFIER_nondet_uint();
  while (x != 1) x += 2;
  reach_error();
}
