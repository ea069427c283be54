// expect: true
// args: --check hang
#include "../verifier.h"
int main(void) {
  while (__VERIFIER_nondet_int() == 5) {}
}
