// Either object may come first.
// expect: unknown
// args: --engine prove --timeout 1
#include "../verifier.h"

int a, b;

int main(void) {
  int *pair[2] = {&a, &b};
  ASSERT(pair[0] < pair[1]);
}
