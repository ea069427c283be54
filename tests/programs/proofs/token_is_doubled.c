// A wish for the last place makes a second token.
// expect: false
// args: --engine pdr
// args: --engine symbolic
#include "../verifier.h"

int main(void) {
  unsigned char token = 1, busy = 0;
  for (;;) {
    unsigned char wishes = __VERIFIER_nondet_uchar();
    if (busy) busy &= wishes;
    else if (wishes & token) busy = token;
    else token = (token << 1 | token >> 5 | (wishes == 0x5a && token == 32) << 3) & 63;
    ASSERT((busy & (busy - 1)) == 0);
  }
}
