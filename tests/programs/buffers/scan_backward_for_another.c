// The scan looks for another value than was stored.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  int count = __VERIFIER_nondet_int();
  if (count < 1) return 0;
  int *marks = malloc(count * sizeof(int));
  marks[0] = -7;

  int *at = marks + count - 1;
  while (*at != 7) at--;
  free(marks);
}
