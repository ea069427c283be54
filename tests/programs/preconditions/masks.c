// Setting, clearing and flipping bits with a constant is exact.
// expect: false
// args: --engine backward
#include "../verifier.h"

int main(void) {
  int n = __VERIFIER_nondet_int(), x = 0;
  for (int i = 0; i < n; i++) x += 3;
  ASSERT((((x & ~0x30) | 2) ^ 0x100) != 0x2345678B);
}
