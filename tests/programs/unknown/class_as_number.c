// expect: unknown
// args: --timeout 2 --no-replay
// reason: isdigit
int isdigit(int);
#include "../verifier.h"
int main(void) {
  ASSERT(isdigit(__VERIFIER_nondet_uchar()) <= 1);
}
