// expect: true
// args: --property termination
#include "../verifier.h"
int main(void) {
  int queued = __VERIFIER_nondet_int();
  while (queued > 0)
    while (queued > 0) queued--;
}
