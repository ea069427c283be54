// A value is read only in turns after the one that wrote it.
// expect: true
// args: --check uninitialised --engine prove
#include "../verifier.h"

int main(void) {
  int last, has_last = 0, rises = 0;
  while (__VERIFIER_nondet_int()) {
    int next = __VERIFIER_nondet_int();
    if (has_last && last < next) rises = 1;
    last = next;
    has_last = 1;
  }
  return rises;
}
