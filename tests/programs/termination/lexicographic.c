// The minutes start anew whenever the hours fall.
// expect: true
// args: --property termination
#include "../verifier.h"
int main(void) {
  int hours = __VERIFIER_nondet_int(), minutes = __VERIFIER_nondet_int();
  while (hours > 0) {
    if (minutes > 0) minutes--;
    else hours--, minutes = __VERIFIER_nondet_int();
  }
}
