// One element far inside is not copied.
// expect: unknown
// args: --engine prove --timeout 3
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  int size = __VERIFIER_nondet_int();
  if (size < 1 || size > 50000000) return 0;
  int *from = malloc(size * sizeof(int)), *to = malloc(size * sizeof(int));

  for (int i = 0; i < size; i++) from[i] = __VERIFIER_nondet_int();
  for (int i = 0; i < size; i++) to[i] = i == 31415926 ? 0 : from[i];
  for (int i = 0; i < size; i++) ASSERT(to[i] == from[i]);
}
