// expect: false
// args: --check leak --malloc-may-fail
#include <stdlib.h>
int main(void) {
  char *text = malloc(4);
  if (text) text = realloc(text, 8);
  free(text);
}
