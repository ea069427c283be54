// Four counters carry into each other, so the cycle of a day has 86,400 turns.
// expect: false
// args: --engine accelerate
// precondition: n == 1066726923U
#include "../verifier.h"

int main(void) {
  unsigned n = __VERIFIER_nondet_uint();
  int second = 0, minute = 0, hour = 0, day = 0;
  for (unsigned i = 0; i < n; i++) {
    if (++second < 60) continue;
    second = 0;
    if (++minute < 60) continue;
    minute = 0;
    if (++hour < 24) continue;
    hour = 0;
    day++;
  }
  ASSERT(!(day == 12346 && hour == 9 && minute == 2 && second == 3));
}
