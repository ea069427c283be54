// expect: true
// args:
// args: --no-replay
#include "../verifier.h"
static int closed;
static void close_it(int *handle) { closed = 10 * closed + *handle; }
static int use(int leaves_early) {
  int outer __attribute__((cleanup(close_it))) = 1;
  for (;;) {
    [[gnu::cleanup(close_it)]] int inner = 2;
    if (leaves_early) return closed;
    break;
  }
  return closed;
}
int main(void) {
  int leaves_early = __VERIFIER_nondet_bool();
  ASSERT(use(leaves_early) == (leaves_early ? 0 : 2) && closed == 21);
}
