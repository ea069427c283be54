// expect: false
// property: termination
// args: --property termination
#include "../verifier.h"
int main(void) {
  while (__VERIFIER_nondet_int() == 5) {}
}
