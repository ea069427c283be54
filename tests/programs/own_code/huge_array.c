// The array may be larger than the address space. No sum overflows even then.
// expect: true
// args: --property no-overflow --data-model ILP32
#include "../verifier.h"

int main(void) {
  int n = __VERIFIER_nondet_int();
  REQUIRE(n > 0);
  long long cells[n];
  for (int i = 0; i < n; i++) cells[i] = i + 1;
}
