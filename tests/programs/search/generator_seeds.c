// One seed of each generator gives the wanted number, after more rounds than can be unrolled.
// expect: false
// args: --engine search
#include "../verifier.h"

int main(void) {
  unsigned linear = __VERIFIER_nondet_uint(), shifted = __VERIFIER_nondet_uint();
  for (int i = 0; i < 20000; i++) {
    linear = linear * 1664525u + 1013904223u;
    shifted ^= shifted << 13, shifted ^= shifted >> 17, shifted ^= shifted << 5;
  }
  ASSERT(linear != 0xDEADBEEF || shifted != 0x12345678);
}
