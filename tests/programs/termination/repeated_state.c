// expect: false
// property: termination
// args: --property termination
// args: --check hang --no-replay
#include "../verifier.h"
int main(void) {
  unsigned seat = __VERIFIER_nondet_uchar() % 12;
  while (seat != 3) seat = (seat + 4) % 12;
}
