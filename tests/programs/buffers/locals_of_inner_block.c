// The objects of an inner block are made anew in each turn, and cost no precision.
// expect: true
// args: --engine prove
// args: --check all --engine prove --engine termination
#include "../verifier.h"

struct pair { unsigned low, high; };

int main(void) {
  unsigned count = __VERIFIER_nondet_uint(), sum = 0;
  for (unsigned i = 0; i < count; i++) {
    struct pair step = {1, 2};
    unsigned parts[2] = {step.low, step.high}, *at = parts;
    sum += at[0] + at[1];
  }
  ASSERT(sum == 3 * count);
}
