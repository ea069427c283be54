// expect: false
// args: --entry drop --check free
// args: --entry drop --check all --no-replay
// property: free
// says: a double free of a block of 12 bytes
#include <stdlib.h>
void drop(int mode) {
  int *table = calloc(3, sizeof *table);
  if (mode == 9) free(table);
  free(table);
}
