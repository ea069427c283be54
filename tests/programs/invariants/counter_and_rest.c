// The counter cannot overflow, as it grows no faster than the rest shrinks.
// expect: true
// args: --engine prove --property no-overflow
#include "../verifier.h"

int main(void) {
  int rest = __VERIFIER_nondet_int(), steps = 0;
  while (rest > 2) {
    rest = rest % 3 ? rest - 2 : rest / 3;
    steps++;
  }
  return steps;
}
