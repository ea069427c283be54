// The buffer is too short for numbers of six characters.
// expect: false
// args: --entry label --check bounds
#include <stdio.h>

void label(int id) {
  char text[8];
  sprintf(text, "id%d", id);
  puts(text);
}
