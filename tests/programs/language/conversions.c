// Promotions, the usual conversions, and the types of literals.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

int main(void) {
  unsigned char byte = __VERIFIER_nondet_uchar();
  REQUIRE((signed char)byte == -56 && byte + byte == 400 && ~byte == -201 && (_Bool)(byte << 8));
  REQUIRE(-1 > 1u && -7 / 2 == -3 && -7 % 2 == -1 && -7 >> 1 == -4 && '\377' == -1);
  REQUIRE(-2147483648 < 0 && -0x80000000 > 0 && sizeof(1 ? byte : byte) == sizeof(int));
  byte += 100;
  REQUIRE(byte == 44);
  reach_error();
}
