// expect: true
// says: not held against the compiled program
#include "../verifier.h"
void unused(void) { __asm__("call nowhere_at_all"); }
int main(void) {
  ASSERT(__VERIFIER_nondet_uchar() < 256);
}
