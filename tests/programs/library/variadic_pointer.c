// expect: false
// args:
// args: --no-replay
#include "../verifier.h"
#include <stdio.h>

int main(void) {
  int (*scan)(const char *, const char *, ...) = sscanf, x = 0;
  scan("5", "%d", &x);
  ASSERT(x == 0);
}
