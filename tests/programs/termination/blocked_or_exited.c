// expect: true
// args: --property termination
#include "../verifier.h"
void exit(int);
int main(void) {
  int mode = __VERIFIER_nondet_int();
  for (;;) {
    __VERIFIER_assume(mode > 0);
    exit(0);
  }
}
