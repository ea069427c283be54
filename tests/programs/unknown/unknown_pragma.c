// expect: unknown
// args: --timeout 2 --no-replay
// reason: scalar_storage_order
#include "../verifier.h"
#pragma scalar_storage_order big-endian
union word { int whole; char bytes[4]; };
int main(void) {
  union word word = {1};
  ASSERT(word.bytes[0] == 1);
}
