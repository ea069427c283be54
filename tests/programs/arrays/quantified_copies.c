// Each element has been copied twice, whatever the size.
// expect: true
// args: --engine prove
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  int size = __VERIFIER_nondet_int();
  if (size < 1 || size > 50000000) return 0;
  int *first = malloc(size * sizeof(int)), *second = malloc(size * sizeof(int)), *third = malloc(size * sizeof(int));

  for (int i = 0; i < size; i++) first[i] = __VERIFIER_nondet_int();
  for (int i = size - 1; i >= 0; i--) second[i] = first[i];
  for (int i = 0; i < size; i++) third[i] = second[i];
  for (int i = 0; i < size; i++) ASSERT(third[i] == first[i]);
}
