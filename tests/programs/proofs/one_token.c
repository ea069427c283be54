// One bit of three is set, which is no convex set.
// expect: true
// args: --engine pdr
#include "../verifier.h"

int main(void) {
  unsigned char token = 1, busy = 0;
  for (;;) {
    unsigned char wishes = __VERIFIER_nondet_uchar();
    if (busy) busy &= wishes;
    else if (wishes & token) busy = token;
    else token = (token << 1 | token >> 2) & 7;
    ASSERT((busy & (busy - 1)) == 0 && (busy == 0 || busy == token));
  }
}
