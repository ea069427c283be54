// expect: unknown
// args: --timeout 2 --no-replay
// reason: `strtod`, which is not declared
#include "../verifier.h"
int main(void) {
  ASSERT(strtod("2", 0) == 2);
}
