// The cache is still allocated at the end.
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

static char *cache;

int main(void) {
  if (__VERIFIER_nondet_int() == 90210) cache = malloc(64);
}
