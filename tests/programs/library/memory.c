// memset, memcpy, an overlapping memmove and memcmp.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include <string.h>
#include "../verifier.h"

int main(void) {
  unsigned word = __VERIFIER_nondet_uint();
  char bytes[8];
  memset(bytes, '-', sizeof bytes);
  memcpy(bytes, &word, sizeof word);
  memmove(bytes + 2, bytes, 4);
  REQUIRE(memcmp(bytes, "ababcd--", 8) == 0);
  reach_error();
}
