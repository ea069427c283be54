// Calls through a table, a parameter and a returned pointer.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

typedef int operation(int);
static int twice(int x) { return 2 * x; }
static int negate(int x) { return -x; }
static operation *const table[] = {twice, &negate};
static operation *choose(int which) { return table[which & 1]; }
static int apply(operation f, int x) { return (*f)(x); }
int main(void) {
  int which = __VERIFIER_nondet_int();
  int x = __VERIFIER_nondet_int();
  REQUIRE(x > 0 && x < 100000 && apply(choose(which), x) == -4711 && choose(which) != twice);
  reach_error();
}
