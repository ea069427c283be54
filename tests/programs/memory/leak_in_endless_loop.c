// expect: false
// args: --check leak
#include "../verifier.h"
#include <stdlib.h>
int main(void) {
  for (;;) {
    char *message = malloc(10);
    if (__VERIFIER_nondet_int() == 5) continue;
    free(message);
  }
}
