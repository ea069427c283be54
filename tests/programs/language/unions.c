// The members of a union share their bytes, the least significant first.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

union word { unsigned whole; unsigned char bytes[4]; struct { unsigned short low, high; }; float real; };
int main(void) {
  union word w = {.whole = __VERIFIER_nondet_uint()};
  REQUIRE(w.bytes[0] == 0x78 && w.bytes[1] == 0x56 && w.high == 0x1234);
  w.real = 1.0f;
  REQUIRE(w.whole == 0x3F800000);
  reach_error();
}
