// An external value does not make up for an uninitialised one.
// expect: false
// args: --engine symbolic --check uninitialised
#include "../verifier.h"
#include <stdlib.h>

int main(void) {
  int given[1] = {rand()}, missing[1];
  int *values = __VERIFIER_nondet_int() == 5 ? missing : given;
  if (values[0]) return 1;
}
