// Whichever operand goes first, the sum is not 0.
// expect: false
// evidence: execution
#include "../verifier.h"
static int level = 1;
static int raise_level(void) { return level = 5; }
int main(void) {
  ASSERT(-level + 2 * raise_level() == 0);
}
