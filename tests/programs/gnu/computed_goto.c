// expect: false
// args:
// args: --no-replay
#include "../verifier.h"
int main(void) {
  static void *const handlers[] = {&&add, &&twice, &&stop};
  int value = 0, steps = 0;
next:
  if (++steps > 6) return 0;
  goto *handlers[__VERIFIER_nondet_uchar() % 3];
add:
  value++;
  goto next;
twice:
  value *= 2;
  goto next;
stop:
  ASSERT(value != 6);
}
