// No run that fails can be replayed, and that is no proof.
// expect: unknown
// reason: too large to replay
// args: --engine symbolic
#include "../verifier.h"
#include <stdlib.h>

int main(void) {
  size_t size = __VERIFIER_nondet_ulonglong();
  size_t i = __VERIFIER_nondet_ulonglong();
  REQUIRE(i < size);

  char *buffer = calloc(size, 1);
  buffer[i] = i >> 40 != 0;
  ASSERT(buffer[i] == 0);
}
