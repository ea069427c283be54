// Writing one byte of a union changes that byte of the other member, and no other.
// expect: true
#include "../verifier.h"

int main(void) {
  union { unsigned whole; unsigned char bytes[4]; } w;
  unsigned x = __VERIFIER_nondet_uint();
  w.whole = x;
  w.bytes[1] = 0;
  ASSERT(w.whole == (x & 0xFFFF00FF));
}
