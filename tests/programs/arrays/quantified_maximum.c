// The two reads of one element give one value.
// expect: true
// args: --engine prove
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  int size = __VERIFIER_nondet_int();
  if (size < 1 || size > 50000000) return 0;
  int *levels = malloc(size * sizeof(int));
  for (int i = 0; i < size; i++) levels[i] = __VERIFIER_nondet_int();

  int peak = levels[0];
  for (int i = 1; i < size; i++)
    if (levels[i] > peak) peak = levels[i];
  for (int i = 0; i < size; i++) ASSERT(levels[i] <= peak);
}
