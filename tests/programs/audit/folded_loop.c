// expect: false
// evidence: execution
#include "../verifier.h"
int main(void) {
  unsigned long long turns = __VERIFIER_nondet_ulonglong(), sum = 0;
  for (unsigned long long i = 0; i < turns; i++) sum += 5;
  ASSERT(sum != 5000000000000000);
}
