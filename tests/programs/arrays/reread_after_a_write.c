// The write may change the element between its two reads.
// expect: unknown
// args: --engine prove --timeout 2
#include "../verifier.h"

int slots[100000];

int main(void) {
  unsigned read = __VERIFIER_nondet_uint() % 100000, written = __VERIFIER_nondet_uint() % 100000;
  int before = slots[read];
  slots[written] = 5;
  ASSERT(slots[read] == before);
}
