// Which of the two definitions a call gets is up to the optimiser.
// expect: unknown
// args: --timeout 2 --no-replay ../gnu/parts/hook.c
// reason: inline definition
#include "../verifier.h"
extern inline __attribute__((gnu_inline)) int retries(void) { return 1; }
int main(void) {
  ASSERT(retries() == 1);
}
