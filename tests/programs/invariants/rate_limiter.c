// Monniaux and Gonnord, Listing 5, on integers: the output stays in the range of the input.
// expect: true
// args: --engine prove
#include "../verifier.h"

int main(void) {
  int x_old = 0;
  while (1) {
    int x = __VERIFIER_nondet_int();
    __VERIFIER_assume(x >= -1000 && x <= 1000);
    if (x >= x_old + 1) x = x_old + 1;
    if (x <= x_old - 1) x = x_old - 1;
    x_old = x;
    ASSERT(x_old >= -1000 && x_old <= 1000);
  }
}
