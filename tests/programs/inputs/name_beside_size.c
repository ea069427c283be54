// The size is that of the file, and the name is a string.
// expect: false
// args: --entry describe --check bounds
// says: `name` points to a string of any length
// says: a write past the end of `label`
#include <string.h>

unsigned describe(const char *name, unsigned size) {
  char label[40];
  strcpy(label, name);
  return size + label[0];
}
