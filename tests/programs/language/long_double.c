// expect: true
// args:
// args: --no-replay
#include <float.h>
#include "../verifier.h"
int main(void) {
  long double sum = 1;
  sum += DBL_EPSILON / 4;
  ASSERT(sum > 1 && (double)sum == 1 && 1 + DBL_EPSILON > 1 && LDBL_MANT_DIG == 64);
}
