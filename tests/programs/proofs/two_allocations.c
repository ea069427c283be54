// A pointer gets two objects in turn, and the first is still in use.
// expect: false
// args: --engine backward --engine prove
#include "../verifier.h"
#include <stdlib.h>

int main(void) {
  int local, *p = &local;
  unsigned n = __VERIFIER_nondet_uint(), sum = 0;
  for (unsigned i = 0; i < n; i++) *p = i, sum += 3;
  int *old = p;
  p = malloc(sizeof *p);
  *old = 1, *p = 2;
  ASSERT(*old != 1 || sum != 123703707);
}
