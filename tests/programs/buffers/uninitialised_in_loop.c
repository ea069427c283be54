// Some turns write nothing.
// expect: unknown
// args: --check uninitialised --engine prove --timeout 1
#include "../verifier.h"

int main(void) {
  int last, has_last = 0, rises = 0;
  while (__VERIFIER_nondet_int()) {
    int next = __VERIFIER_nondet_int();
    if (has_last && last < next) rises = 1;
    if (next != 77) last = next;
    has_last = 1;
  }
  return rises;
}
