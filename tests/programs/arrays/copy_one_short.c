// The byte after a copy is not the source's.
// expect: false
// args: --engine symbolic --data-model ILP32
#include "../verifier.h"
#include <stdlib.h>
#include <string.h>

int main(void) {
  unsigned size = __VERIFIER_nondet_uint();
  unsigned length = __VERIFIER_nondet_uint();
  unsigned i = __VERIFIER_nondet_uint();
  REQUIRE(length <= size && i < size && length > 1000);

  char *from = calloc(size, 1), *to = malloc(size);
  memset(to, 'x', size);
  memcpy(to, from, length);
  ASSERT(to[i] == (i <= length ? from[i] : 'x'));
}
