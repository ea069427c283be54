// The length of a string is the room that its copies need.
// expect: true
// args: --property valid-memsafety --engine prove
#include <stdlib.h>
#include <string.h>
#include "../verifier.h"

int main(void) {
  int size = __VERIFIER_nondet_int();
  if (size < 1) return 0;
  char *name = malloc(size);
  name[size - 1] = 0;

  size_t length = strlen(name);
  char *copy = malloc(length + 1);
  strcpy(copy, name);
  char *second = malloc(length + 1);
  memcpy(second, copy, length + 1);
  int differs = strlen(second) != length || strcmp(second, name);

  free(name);
  free(copy);
  free(second);
  return differs;
}
