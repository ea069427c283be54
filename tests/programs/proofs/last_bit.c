// The last bit of a cube root is up to the C library.
// expect: unknown
// args: --engine prove --timeout 2 --no-replay
#include "../verifier.h"
#include <math.h>

int main(void) {
  double x = 27;
  ASSERT(cbrt(x) == 3);
}
