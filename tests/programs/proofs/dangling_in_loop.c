// The local of the next call is another object, wherever it lies.
// expect: unknown
// args: --engine backward --engine prove --timeout 2
#include "../verifier.h"

int *kept;

static void turn(unsigned i) {
  int local = 1;
  if (i == 4000000000u) ASSERT(*kept != 1);
  kept = &local;
}

int main(void) {
  unsigned n = __VERIFIER_nondet_uint();
  for (unsigned i = 0; i < n; i++) turn(i);
}
