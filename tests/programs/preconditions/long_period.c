// The branches repeat only after 35 turns.
// expect: false
// args: --engine backward
// precondition: n == 70000002U
#include "../verifier.h"

int main(void) {
  unsigned n = __VERIFIER_nondet_uint();
  long long sum = 0;
  for (unsigned i = 0; i < n; i++) {
    if (i % 7 == 0) sum += 10;
    else if (i % 5 == 0) sum += 3;
    else sum++;
  }
  ASSERT(sum != 184000011);
}
