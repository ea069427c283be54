// No offset leads from one object, or from null, into another.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
// args: --property valid-memsafety --data-model ILP32 --engine prove --timeout 1
#include "../verifier.h"

char first[8], second[8];

int main(void) {
  char *at = __VERIFIER_nondet_int() ? first : __VERIFIER_nondet_int() ? second : 0;
  long distance = __VERIFIER_nondet_long();
  if (at + distance == second) at[distance] = 1;
}
