// The only failing run has 2^60 turns.
// expect: false
// args: --engine backward --no-replay
// precondition: n == 1152921504606846976ULL
// evidence: proof
#include "../verifier.h"

int main(void) {
  unsigned long long n = __VERIFIER_nondet_ulonglong(), x = 3;
  for (unsigned long long i = 0; i < n; i++) x++;
  ASSERT(x != (1ULL << 60) + 3);
}
