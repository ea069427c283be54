// expect: unknown
// args: --timeout 2 --no-replay
// reason: addresses
#include "../verifier.h"
int main(void) {
  int low[2], high[2];
  int *volatile end = low + 2;
  ASSERT(end == high);
}
