// In LP64 a long can exceed 32 bits.
// expect: false
// args: --data-model LP64
#include "../verifier.h"

int main(void) {
  ASSERT(__VERIFIER_nondet_long() <= 2147483647LL);
}
