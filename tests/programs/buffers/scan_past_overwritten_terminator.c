// A store may hit the terminator.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  int size = __VERIFIER_nondet_int();
  if (size < 1) return 0;
  char *text = malloc(size);
  text[size - 1] = 0;
  text[size / 2] = 'x';

  const char *at = text;
  while (*at) at++;
  size_t length = at - text;
  text[length] = '.';
  free(text);
}
