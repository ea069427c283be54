// expect: false
// args: --check bounds --malloc-may-fail
// says: a write through a null pointer
#include <stdlib.h>
#include <string.h>
int main(void) {
  char *first = calloc(2, 2), *second = first ? strdup("ab") : 0;
  if (first) second[0] = 0;
}
