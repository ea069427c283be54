// expect: true
// args: --property termination
// args: --check hang
#include "../verifier.h"
int main(void) {
  int left = __VERIFIER_nondet_int();
  while (left > 0) left -= 3;
}
