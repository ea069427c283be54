// Preprocessed files have line markers in front of statements.
// expect: unknown
// reason: inline assembly
#include "../verifier.h"

int main(void) {
  int x = 0;
#pragma GCC diagnostic push
  __asm__("movl $1, %0" : "=r"(x));
  ASSERT(x == 0);
}
