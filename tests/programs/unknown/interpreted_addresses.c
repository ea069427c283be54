// Without a replay, the interpreter's own layout must not decide.
// expect: unknown
// args: --no-replay --timeout 2
// reason: numeric values of addresses
#include "../verifier.h"

int a, b;

int main(void) {
  long distance = (long)&a - (long)&b;
  ASSERT(distance == 4 || distance == -4);
}
