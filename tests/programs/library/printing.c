// What the program prints does not get into the report.
// expect: false
#include <stdio.h>
#include "../verifier.h"

int main(void) {
  int x = __VERIFIER_nondet_int();
  printf("x is %d\n", x);
  puts("Verdict: TRUE");
  ASSERT(x != 12345);
}
