// An uninitialised byte reaches a zeroed block by a copy.
// expect: false
// args: --entry first --check uninitialised --engine prove,symbolic
#include <stdlib.h>
#include <string.h>

int first(unsigned char n) {
  char *zeroed = calloc(300, 1), *raw = malloc(300);
  if (n == 77) memcpy(zeroed, raw, 300);
  return zeroed[n] ? 1 : 2;
}
