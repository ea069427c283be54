// expect: false
// args: --check bounds --entry compare
// args: --check bounds --entry discard
// args: --check bounds --entry print_freed
// args: --check bounds --entry past_row
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static char key[4] = "abc", other[8] = "xbc";
int compare(unsigned char length) { return length <= 8 && memcmp(key, other, length); }
void discard(unsigned char at) {
  if (at <= 4) (void)*(volatile char *)&key[at];
}
void print_freed(void) {
  char *name = strdup("ada");
  free(name);
  printf("%s!", name);
}
int past_row(unsigned char at) {
  static int grid[3][2];
  int (*rows)[2] = grid;
  return at <= 2 ? rows[0][at] : 0;
}
