// expect: unknown
// args: --timeout 2
// reason: unsequenced
#include "../verifier.h"
int main(void) {
  int at = 0;
  int sum = at++ + at++;
  ASSERT(sum == 1);
}
