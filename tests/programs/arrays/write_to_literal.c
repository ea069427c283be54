// A literal may be read, but not filled.
// expect: false
// args: --engine symbolic --property valid-memsafety
#include "../verifier.h"
#include <string.h>

int main(void) {
  char own[4] = "abc";
  char *text = __VERIFIER_nondet_int() == 77 ? "abc" : own;
  memset(text, 0, 4);
}
