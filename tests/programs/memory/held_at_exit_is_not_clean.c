// expect: false
// args: --property valid-memcleanup
// property: valid-memcleanup
// says: a block of 2 bytes is never freed
#include <stdlib.h>
char *cache;
int main(void) { cache = malloc(2); }
