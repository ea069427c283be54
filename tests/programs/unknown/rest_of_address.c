// The loop leaves the upper bytes of the address, which are zero only where backwit puts objects.
// expect: unknown
// args: --no-replay --timeout 2 --data-model LP64
#include "../verifier.h"

int main(void) {
  int object;
  void *pointer = &object;
  unsigned char *bytes = (unsigned char *)&pointer;
  for (int at = 0; at < 2; at++) bytes[at] = 0;

  unsigned seen = 0;
  for (int at = 4; at < 5; at++) seen |= bytes[at];
  ASSERT(seen == 0);
}
