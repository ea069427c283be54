// expect: unknown
// args: --timeout 2 --no-replay
// reason: addresses
#include "../verifier.h"
static int target;
int main(void) {
  int *pointer = &target;
  *(char *)&pointer = 1;
  ASSERT(pointer != &target);
}
