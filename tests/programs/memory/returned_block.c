// expect: true
// args: --entry make --check leak
#include <stdlib.h>
char **make(void) {
  char **box = malloc(sizeof *box);
  *box = malloc(1);
  return box;
}
