// expect: true
// args: -- -funsigned-char
// args: --no-replay -- -funsigned-char
#include "../verifier.h"
int main(void) {
  char reading = __VERIFIER_nondet_char();
  ASSERT(reading >= 0 && '\x80' == 128);
}
