// expect: true
// args:
// args: --no-replay
#include "../verifier.h"
int level = 1;
extern int gauge __asm__("level");
int main(void) {
  gauge = 7;
  ASSERT(level == 7);
}
