// expect: unknown
// env: CC=sh parts/packing_cc.sh
// reason: the size of `struct record` at line 7
// args:
// args: --no-replay
#include "../verifier.h"
struct record { char tag; int value; };
int main(void) {
  ASSERT(sizeof(struct record) == 8);
}
