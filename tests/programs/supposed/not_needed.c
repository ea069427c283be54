// expect: false
// silent on: supposing that
#include "../verifier.h"
int main(void) {
  int noise, code = __VERIFIER_nondet_int();
  if (noise == 3 && code == 1) reach_error();
  if (code == 77) reach_error();
}
