// Mutual recursion; each call has its own locals, and all share a static one.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

static int is_odd(unsigned n, int *calls);
static int is_even(unsigned n, int *calls) {
  static int count;
  *calls = ++count;
  return n == 0 || is_odd(n - 1, calls);
}
static int is_odd(unsigned n, int *calls) {
  unsigned mine[1] = {n};
  return n != 0 && is_even(n - 1, calls) && mine[0] == n;
}
int main(void) {
  unsigned n = __VERIFIER_nondet_uint();
  int calls;
  REQUIRE(n < 20 && is_even(n, &calls) && calls == 4);
  reach_error();
}
