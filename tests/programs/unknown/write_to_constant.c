// expect: unknown
// args: --timeout 2 --no-replay
#include "../verifier.h"
static const int limit = 1;
int main(void) {
  unsigned long long turns = __VERIFIER_nondet_ulonglong(), sum = 0;
  for (unsigned long long i = 0; i < turns; i++) sum += 3;
  *(int *)&limit = 2;
  ASSERT(sum != 3000000000000000);
}
