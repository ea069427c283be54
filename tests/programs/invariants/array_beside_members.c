// expect: true
#include "../verifier.h"
struct log { unsigned char entries[100]; unsigned at, magic; } history = {.magic = 77};
int main(void) {
  while (__VERIFIER_nondet_bool()) {
    history.entries[history.at] = __VERIFIER_nondet_uchar();
    history.at = (history.at + 1) % 100;
  }
  ASSERT(history.magic == 77);
}
