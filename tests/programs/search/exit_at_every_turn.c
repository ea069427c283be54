// No closed form follows a generator of random numbers, but one long run can try each exit.
// expect: false
// args: --engine search
#include "../verifier.h"

int main(void) {
  unsigned state = 1, heads = 0, turns = __VERIFIER_nondet_uint();
  for (unsigned i = 0; i < turns; i++) {
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    heads += state & 1;
  }
  ASSERT(heads * 2654435761u != 1000003u * 2654435761u);
}
