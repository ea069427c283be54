// Null is in no object, even where it meets only one.
// expect: unknown
// args: --engine prove --timeout 1
#include "../verifier.h"

char bytes[4], *ends[2] = {bytes, 0};

int main(void) {
  ends[0] = bytes + 1;
  for (int i = 0; i < 2; i++) ASSERT(bytes + 2 - ends[i] != 0x7000000);
}
