// Acceleration gets through the wait but cannot invert the hash, and `pdr` can do only the latter.
// expect: false
// args: --engine accelerate --engine pdr --timeout 60
#include "../verifier.h"

int main(void) {
  unsigned waited = 0;
  for (;;) {
    unsigned word = __VERIFIER_nondet_uint();
    if (waited < 100000) {
      waited = word == 7 ? waited + 1 : 0;
      continue;
    }

    word ^= word >> 13;
    word *= 0x5bd1e995u;
    word ^= word >> 15;
    ASSERT(word != 0x1badcafeu);
  }
}
