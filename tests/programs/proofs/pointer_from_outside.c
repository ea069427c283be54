// An unknown function may point a pointer at any member.
// expect: unknown
// args: --engine prove --timeout 2
#include "../verifier.h"

struct { int a, b; } pairs[2];
void choose(int **);

int main(void) {
  int *p = &pairs[__VERIFIER_nondet_bool()].a;
  choose(&p);
  REQUIRE(p == &pairs[1].b);
  *p = 1;
  ASSERT(pairs[1].b == 0);
}
