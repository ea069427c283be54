// Reads of different widths agree on bytes that were never written, also after paths have met.
// expect: true
// args: --engine symbolic
#include "../verifier.h"
#include <string.h>

int main(void) {
  union { unsigned word; unsigned char bytes[4]; } value;
  int is_cleared = __VERIFIER_nondet_bool();
  if (is_cleared) memset(&value, 0, sizeof value);
  ASSERT((value.word >> 8 & 255) == value.bytes[1]);
  ASSERT(!is_cleared || value.word == 0);
}
