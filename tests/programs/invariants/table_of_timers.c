// The inner loop has to be unrolled for the two counts to keep step.
// expect: true
// args: --engine prove
#include "../verifier.h"
struct timer { unsigned period, left, fired; } timers[] = {{3, 3}, {4, 4}};
int main(void) {
  for (unsigned ticks = __VERIFIER_nondet_uint(); ticks > 0; ticks--)
    for (int i = 0; i < 2; i++)
      if (--timers[i].left == 0) timers[i].left = timers[i].period, timers[i].fired++;
  ASSERT(timers[0].fired != 400000 || timers[1].fired != 300002);
}
