// No state repeats within 2^63 turns.
// expect: false
// property: termination
// args: --property termination
#include "../verifier.h"
int main(void) {
  unsigned long long odd = __VERIFIER_nondet_ulonglong() * 2 + 1;
  while (odd != 0) odd += 2;
}
