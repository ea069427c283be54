// Monniaux and Gonnord, Listing 4: x sweeps between 0 and 1000.
// expect: true
// args: --engine prove
#include "../verifier.h"

int main(void) {
  int x = 0, d = 1;
  while (1) {
    if (x == 0) d = 1;
    if (x == 1000) d = -1;
    x += d;
    ASSERT(x >= 0 && x <= 1000);
  }
}
