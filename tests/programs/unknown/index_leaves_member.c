// expect: unknown
// args: --timeout 2
// reason: out of bounds
#include "../verifier.h"
struct { int slots[4], owner; } table;
int main(void) {
  table.slots[__VERIFIER_nondet_uchar() % 5] = 1;
  ASSERT(table.owner == 0);
}
