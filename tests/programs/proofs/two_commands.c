// No one method proves both commands: the first needs intervals of floats, and the second algebra.
// expect: true
// args: --engine prove
#include "../verifier.h"

static void estimate(void) {
  float x = __VERIFIER_nondet_float();
  if (!(x >= 0 && x <= 1)) return;
  float y = 1 - 0.51f * x * x + 0.043f * x * x * x * x + 0.3f * x * x * x * x * x * x * x;
  ASSERT(y > 0.73f);
}

static void square(void) {
  unsigned n = __VERIFIER_nondet_uint(), i = 0, sum = 0, odd = 1;
  while (i < n) {
    sum += odd;
    odd += 2;
    i++;
  }
  ASSERT(sum == n * n);
}

int main(void) {
  if (__VERIFIER_nondet_int()) estimate();
  else square();
}
