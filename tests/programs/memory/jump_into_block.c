// expect: true
// args: --property valid-memsafety
#include "../verifier.h"
int main(void) {
  int total = 0;
  switch (__VERIFIER_nondet_bool()) {
    int pair[2];
  case 0:
    pair[0] = 1;
    total = pair[0];
    goto inside;
  case 1:
    pair[1] = 2;
  }
  {
    char text[4];
  inside:
    text[3] = 0;
    total += text[3];
  }
  return total;
}
