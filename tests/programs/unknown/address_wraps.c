// expect: unknown
// args: --timeout 2 --no-replay
// reason: addresses
#include <stdint.h>
#include "../verifier.h"
static char pool[16];
int main(void) {
  uintptr_t start = (uintptr_t)pool, length = __VERIFIER_nondet_ulonglong();
  REQUIRE(length < UINTPTR_MAX - (1 << 21));
  ASSERT(start + length >= start);
}
