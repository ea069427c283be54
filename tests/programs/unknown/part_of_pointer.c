// expect: unknown
// args: --timeout 2 --no-replay
// reason: addresses
#include "../verifier.h"
static int target;
int main(void) {
  int *pointer = &target;
  *(char *)&pointer = 4;
  ASSERT(pointer != &target);
}
