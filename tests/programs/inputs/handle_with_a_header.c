// The pointer lies within its block, so a plain string would not do.
// expect: false
// args: --entry text_last --check all
// says: text_new(""); text_last(t)
#include <stdlib.h>
#include <string.h>

typedef char *text;

text text_new(const char *source) {
  size_t *header = malloc(sizeof *header + strlen(source) + 1);
  *header = strlen(source);
  return strcpy((char *)(header + 1), source);
}

int text_last(const text t) { return t[((size_t *)t)[-1] ? 0 : 1]; }
