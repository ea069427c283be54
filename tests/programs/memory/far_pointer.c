// expect: false
// args: --entry peek --check bounds
// says: a read past the end of a block of 8 bytes
#include <stdlib.h>
int peek(void) {
  int *small = calloc(2, sizeof *small), *far = small + 20;
  int *large = calloc(100, sizeof *large);
  return *far + *large;
}
