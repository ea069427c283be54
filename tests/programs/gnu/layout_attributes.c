// expect: true
// args:
// args: --no-replay
#include "../verifier.h"
typedef int half_aligned __attribute__((aligned(2)));
struct loose { char tag; half_aligned value; };
typedef struct __attribute__((packed)) { char tag; long long value; } tight;
struct shared { char tag; _Atomic struct { char bytes[4]; } word; };
#pragma pack(push, 2)
struct paired { char tag; int value; };
#pragma pack(pop)
int main(void) {
  ASSERT(sizeof(struct loose) == 6 && sizeof(tight) == 9 && sizeof(struct shared) == 8 && sizeof(struct paired) == 6);
}
