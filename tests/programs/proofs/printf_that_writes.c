// The conversion %n stores through its argument.
// expect: unknown
// args: --engine prove --timeout 2
#include "../verifier.h"
#include <stdio.h>

int main(void) {
  int count = 0;
  printf("ab%n\n", &count);
  ASSERT(count == 0);
}
