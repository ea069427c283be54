// Products, shifts and division in 128 bits.
// expect: false
#include "../verifier.h"

int main(void) {
  unsigned long long x = __VERIFIER_nondet_ulonglong();
  unsigned __int128 wide = (unsigned __int128)x << 40;
  __int128 least = -((__int128)1 << 126) * 2;
  REQUIRE(wide >> 64 == 0xABCDE && (unsigned long long)wide == 1ULL << 40);
  REQUIRE(sizeof wide == 16 && least < 0 && least / ((__int128)1 << 100) == -(1 << 27));
  reach_error();
}
