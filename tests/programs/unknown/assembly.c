// The reason names the construct and its line.
// expect: unknown
// args: --timeout 2
// reason: inline assembly
// reason: line 10
#include "../verifier.h"

int main(void) {
  int x = 0;
  __asm__("incl %0" : "+r"(x));
  ASSERT(x == 0);
}
