// expect: false
// args: --entry load --check leak
// property: leak
// says: a block of 32 bytes leaks
#include <stdlib.h>
int load(int version) {
  char *buffer = malloc(32);
  if (version > 700) return -1;
  free(buffer);
  return 0;
}
