// expect: true
// args: --property valid-memsafety
// args: --property valid-memcleanup
#include <stdlib.h>
int main(void) {
  free(0);
  free(malloc(0));
  free(realloc(malloc(2), 40));
}
