// A scan stops at the terminator, wherever that is.
// expect: true
// args: --property valid-memsafety --engine prove
#include <stdlib.h>
#include "../verifier.h"

int main(void) {
  int size = __VERIFIER_nondet_int();
  if (size < 1) return 0;
  char *text = malloc(size);
  text[size - 1] = 0;

  const char *at = text;
  while (*at) at++;
  size_t length = at - text;
  text[length] = '.';
  free(text);
}
