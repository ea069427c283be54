// Monniaux and Gonnord, Listing 2: narrowing does not recover the bound, because of the path that changes nothing.
// expect: true
// args: --engine prove
#include "../verifier.h"

int main(void) {
  int x = 0;
  while (1) {
    if (__VERIFIER_nondet_bool()) {
      x = x + 1;
      if (x >= 100) x = 0;
    }
    ASSERT(x >= 0 && x <= 99);
  }
}
