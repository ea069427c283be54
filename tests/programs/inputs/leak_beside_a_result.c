// expect: false
// args: --entry copy_name --check leak
// says: a block of 16 bytes leaks
#include <stdlib.h>
#include <string.h>

char *copy_name(char *line, char **rest) {
  char *scratch = malloc(16);
  *rest = strdup(line);
  if (line[0] != '#') free(scratch);
  free(line);
  return malloc(4);
}
