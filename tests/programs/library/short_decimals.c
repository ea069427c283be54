// Decimals that one rounded operation converts, and their neighbours that need all digits.
// expect: true
#include "../verifier.h"
#include <stdlib.h>

int main(void) {
  ASSERT(strtod("0.1", 0) == 0.1);
  ASSERT(strtod("123456789012345e22", 0) == 123456789012345e22);
  ASSERT(strtod("123456789012345e23", 0) == 123456789012345e23);
  ASSERT(strtod("9007199254740993", 0) == 9007199254740993.0);
  ASSERT(strtod("-4.35e-20", 0) == -4.35e-20);
  ASSERT(strtod("1e-23", 0) == 1e-23);
  ASSERT(strtof("16777217.5", 0) == 16777217.5f);
}
