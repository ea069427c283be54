// A copy and a fill reach exactly as far as their sizes.
// expect: true
// args: --engine symbolic --data-model ILP32
#include "../verifier.h"
#include <stdlib.h>
#include <string.h>

int main(void) {
  unsigned size = __VERIFIER_nondet_uint();
  unsigned length = __VERIFIER_nondet_uint();
  unsigned i = __VERIFIER_nondet_uint();
  REQUIRE(length <= size && i < size);

  char *from = malloc(size), *to = malloc(size);
  memset(to, 'x', size);
  memcpy(to, from, length);
  ASSERT(to[i] == (i < length ? from[i] : 'x'));
}
