// Only inputs within 10^-11 of a root fail.
// expect: false
// args: --engine search
#include "../verifier.h"

int main(void) {
  double x = __VERIFIER_nondet_double(), y = 0;
  for (int i = 1; i <= 20; i++) y += x * x * x / i + x;
  ASSERT(!(y > 1234.5 && y < 1234.500000001));
}
