// expect: false
// args:
// args: --no-replay
#include "../verifier.h"
static int order;
__attribute__((constructor)) static void last(void) { order = 10 * order + 3; }
__attribute__((constructor(500))) static void second(void) { order = 10 * order + 2; }
__attribute__((constructor(200))) static void first(void) { order = 10 * order + 1; }
__attribute__((destructor)) static void after(void) { ASSERT(order != 1234); }
int main(void) {
  order = 10 * order + 4;
}
