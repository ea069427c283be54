// The bits just above the alignment are zero only where backwit puts objects.
// expect: unknown
// args: --no-replay --timeout 2
#include "../verifier.h"
#include <string.h>

int object;
struct { int tag; int *address; } original = {1, &object}, copy;

int main(void) {
  memcpy(&copy, &original, sizeof copy);
  unsigned char *bytes = (unsigned char *)&copy.address;
  ASSERT(bytes[0] != 0x50);
}
