// expect: true
// args: parts/hook.c
// args: --no-replay parts/hook.c
#include "../verifier.h"
__attribute__((weak)) int retries(void) { return 0; }
__attribute__((weak)) int delay(void) { return 5; }
extern void trace(void) __attribute__((weak));
int pause_for(void) __attribute__((weak, alias("delay")));
int main(void) {
  ASSERT(retries() == 3 && pause_for() == 5 && !trace);
}
