// expect: true
// args:
// args: --no-replay
#include "../verifier.h"
int main(void) {
  int sys$call = 1, sys_call = 2;
  ASSERT(sys$call + sys_call == 3);
}
