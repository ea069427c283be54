// expect: false
// args: --check bounds
// says: a use after free: a write of a block of 4 bytes
#include <stdlib.h>
int main(void) {
  char *old = malloc(4), *grown = realloc(old, 64);
  old[0] = 1;
  free(grown);
}
