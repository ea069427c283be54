// Milanese and Miné, Figure 1a: the loop ends by wrapping around, and then the input 5 fails.
// expect: false
// args: --engine backward --precondition --timeout 4
// args: --engine polyhedra
// precondition: value == 5U
#include "../verifier.h"

int main(void) {
  unsigned i = 10;
  while (i >= 10) i++;
  unsigned value = __VERIFIER_nondet_uint();
  i += value;
  ASSERT(i != 5);
}
