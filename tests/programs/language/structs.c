// Structs are copied when assigned, passed and returned.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

struct pair { char tag; long long items[2]; };
static struct pair swapped(struct pair p) {
  long long first = p.items[0];
  p.items[0] = p.items[1];
  p.items[1] = first;
  return p;
}
int main(void) {
  struct pair a = {'a', {__VERIFIER_nondet_int(), 2}}, b = swapped(a), c;
  c = b;
  b.items[1] = 0;
  REQUIRE(a.items[0] == 90210 && c.items[1] == 90210 && swapped(c).items[1] == 2 && c.tag == 'a');
  REQUIRE(&a.items[2] - a.items == 2 && (char *)a.items - &a.tag == sizeof(long));
  reach_error();
}
