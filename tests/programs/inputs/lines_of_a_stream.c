// expect: false
// args: --entry sections --check bounds
// says: `file` is the standard input
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int sections(FILE *file) {
  char *line = NULL;
  size_t room = 0;
  int c = fgetc(file);
  ungetc(c, file);
  while (getline(&line, &room, file) > 0)
    if (line[0] == '[') *strchr(line, ']') = 0;
  return c;
}
