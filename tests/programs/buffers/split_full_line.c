// The last zero is overwritten.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  int size = __VERIFIER_nondet_int();
  if (size < 1) return 0;
  char *line = calloc(size, 1);
  for (int i = 0; i < size; i++) line[i] = __VERIFIER_nondet_char();

  for (char *at = line; *at; at++)
    if (*at == ' ') *at = 0;
  free(line);
}
