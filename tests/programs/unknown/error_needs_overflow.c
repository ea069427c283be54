// expect: unknown
// args: --engine search
// reason: signed overflow at line 9
// reason: --check overflow
#include "../verifier.h"
int main(void) {
  int total = 1;
  for (int days = __VERIFIER_nondet_int(); days > 0; days--)
    total += 86400;
  ASSERT(total > 0);
}
