// A construct that is not supported matters only where it runs.
// expect: false
#include "../verifier.h"

static void halt(void) { __asm__("hlt"); }
int main(void) {
  int x = __VERIFIER_nondet_int();
  if (x == 1) halt();
  ASSERT(x != 2);
}
