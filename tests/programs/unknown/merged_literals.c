// expect: unknown
// args: --timeout 2 --no-replay -- -O2
// reason: addresses
#include "../verifier.h"
int main(void) {
  const char *volatile whole = "overflow", *volatile end = "flow";
  ASSERT(whole + 4 == end);
}
