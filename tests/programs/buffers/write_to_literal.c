// A literal has no writable byte.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
#include "../verifier.h"

int main(void) {
  char own[4] = "abc";
  int is_own = __VERIFIER_nondet_int();
  char *text = is_own ? own : "abc";
  if (is_own < 5) text[1] = text[2];
}
