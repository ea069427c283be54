// expect: false
// args: -- -fwrapv
#include "../verifier.h"
int main(void) {
  int count = __VERIFIER_nondet_int();
  ASSERT(count + 1 > count);
}
