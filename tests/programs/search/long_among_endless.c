// Most inputs make the run far too long, and only those that make it long make it fail.
// expect: false
// args: --engine search
#include "../verifier.h"

int main(void) {
  unsigned n = __VERIFIER_nondet_uint(), sum = 0;
  for (unsigned i = 0; i < n; i++) sum += i;
  ASSERT(sum == n * (n - 1) / 2);
}
