// expect: false
// args: --property valid-memsafety
// property: valid-free
// says: a free at offset 2 of a block of 5 bytes
#include <stdlib.h>
int main(void) {
  char *text = malloc(5);
  free(text + 2);
}
