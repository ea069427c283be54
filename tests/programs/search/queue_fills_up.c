// Most inputs are refused, and the count goes wrong only after 100 more pushes than pops.
// expect: false
// args: --engine search
#include "../verifier.h"

int main(void) {
  unsigned char held = 0, counted = 0;
  for (;;) {
    unsigned char reset = __VERIFIER_nondet_uchar() & 1;
    unsigned char push = __VERIFIER_nondet_uchar() & 1;
    unsigned char pop = __VERIFIER_nondet_uchar() & 1;
    unsigned char parity = __VERIFIER_nondet_uchar() & 1;
    __VERIFIER_assume((parity == ((held ^ held >> 2 ^ push) & 1)) & (held >= pop));

    held = (held + push - pop) & (reset - 1);
    counted = (counted + push - pop) % 100 & (reset - 1);
    ASSERT(held == counted);
  }
}
