// expect: true
// env: CC=cc -fshort-enums -fpack-struct=2
// args:
// args: --no-replay
#include "../verifier.h"
enum mode { IDLE, BUSY };
struct frame { enum mode mode; int length; };
int main(void) {
  ASSERT(sizeof(enum mode) == 1 && sizeof(struct frame) == 6);
}
