// Bit-fields truncate, extend their sign, promote to int and pack as gcc has it.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

struct flags { unsigned low : 3; int middle : 5; unsigned : 0; _Bool on : 1; unsigned long long wide : 40; };
int main(void) {
  struct flags f = {0};
  int x = __VERIFIER_nondet_int();
  f.low = x;
  f.middle = x >> 3;
  f.on = 4;
  f.wide = -1;
  REQUIRE(f.low == 5 && f.middle == -3 && f.on == 1 && f.wide == 0xFFFFFFFFFF);
  REQUIRE(f.low - 6 < 0 && (f.low = 9) == 1 && sizeof f == (sizeof(long) == 8 ? 16 : 12));
  reach_error();
}
