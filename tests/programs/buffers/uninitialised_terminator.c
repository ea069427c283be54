// An uninitialised byte that happens to be zero is still uninitialised.
// expect: unknown
// args: --check uninitialised --engine prove --timeout 1
#include "../verifier.h"

int main(void) {
  char text[100], unset;
  int at = __VERIFIER_nondet_int();
  if (at < 0 || at >= 100) return 0;
  text[at] = unset;
  if (text[at]) return 1;
}
