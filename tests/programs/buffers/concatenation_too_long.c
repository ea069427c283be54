// One byte is missing.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
#include <stdlib.h>
#include <string.h>
#include "../verifier.h"

int main(void) {
  int first = __VERIFIER_nondet_int(), second = __VERIFIER_nondet_int();
  if (first < 1 || second < 1) return 0;
  char *head = malloc(first), *tail = malloc(second);
  head[first - 1] = tail[second - 1] = 0;

  char *both = malloc((size_t)first + second - 2);
  strcpy(both, head);
  strcat(both, tail);

  free(head);
  free(tail);
  free(both);
}
