// Only the writable object is written.
// expect: true
// args: --property valid-memsafety --engine prove
#include "../verifier.h"

int main(void) {
  char own[4] = "abc";
  int is_own = __VERIFIER_nondet_int();
  char *text = is_own ? own : "abc";
  if (is_own) text[1] = text[2];
}
