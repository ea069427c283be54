// expect: false
// args: --property valid-memsafety
// property: valid-deref
// says: `slot` after the end of its lifetime
#include "../verifier.h"
int main(void) {
  int *last = 0;
  while (1) {
    int slot = 3;
    last = &slot;
    if (__VERIFIER_nondet_int()) break;
  }
  return *last;
}
