// The error is reached whatever the pointers are, but only supposed values can be replayed.
// expect: false
// args: --engine symbolic
#include "../verifier.h"

static int are_same(void *a, void *b) { return a == b; }

int main(void) {
  void *first, *second;
  ASSERT(are_same(first, second) != (first == second));
}
