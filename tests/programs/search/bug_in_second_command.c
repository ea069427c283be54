// A proof for one command must not stand for the other, whose bug takes longer to find.
// expect: false
// args: --engine prove --engine search --jobs 1
#include "../verifier.h"

static void greet(void) {
  int length = __VERIFIER_nondet_int();
  if (length > 0 && length < 10) ASSERT(length * 2 < 20);
}

static void scramble(void) {
  unsigned state = 1;
  for (unsigned turn = 0; turn < 200000000; turn++) state = state * 1664525u + (state >> 7) + 1;
  ASSERT(state == 0);
}

int main(void) {
  if (__VERIFIER_nondet_bool()) scramble();
  else greet();
}
