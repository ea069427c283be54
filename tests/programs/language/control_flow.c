// Fall-through, a case inside a loop, goto into a block, and short circuits.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

int main(void) {
  int n = __VERIFIER_nondet_int(), steps = 0, rounds = 2;
  switch (n) {
  default: return 0;
  case 100: do { steps += 1;
  case 200: steps += 10;
            } while (--rounds);
  case 300: steps += 100; break;
  case 400: steps = -1;
  }
  goto inside;
  if (0) { inside: steps++; }
  REQUIRE((steps == 122 || steps++) && steps == 122 && n == 200);
  reach_error();
}
