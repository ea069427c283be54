// An optimiser makes this loop endless.
// expect: unknown
// args: --property termination --timeout 2
// args: --check hang --timeout 2
// reason: signed overflow
#include "../verifier.h"
int main(void) {
  int level = __VERIFIER_nondet_int();
  while (level >= 0) level += 7;
}
