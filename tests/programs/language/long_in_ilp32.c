// In ILP32 a long and a pointer have 32 bits, and -1L converts to unsigned.
// expect: true
// args: --data-model ILP32
#include "../verifier.h"

int main(void) {
  ASSERT(__VERIFIER_nondet_long() <= 2147483647LL && sizeof(void *) == 4 && -1L > 1u);
}
