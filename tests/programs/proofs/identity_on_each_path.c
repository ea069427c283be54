// No path has more than six turns, and on each the identity is one of polynomials.
// expect: true
// args: --engine prove
#include "../verifier.h"
int main(void) {
  unsigned long long base = __VERIFIER_nondet_ulonglong(), sum = 0, power = 1;
  for (unsigned terms = __VERIFIER_nondet_uint() % 7; terms > 0; terms--) sum += power, power *= base;
  ASSERT(sum * (base - 1) + 1 == power);
}
