// expect: true
// args: --check all --malloc-may-fail
// silent on: allocation never fails
#include <stdlib.h>
int main(void) {
  char *text = malloc(4), *grown;
  if (!text) return 1;
  grown = realloc(text, 8);
  if (grown) text = grown;
  text[3] = 0;
  free(text);
}
