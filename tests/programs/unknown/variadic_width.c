// expect: unknown
// args: --timeout 2 --no-replay --data-model ILP32
// reason: variadic argument
#include <stdarg.h>
#include "../verifier.h"
static int second(int count, ...) {
  va_list arguments;
  va_start(arguments, count);
  va_arg(arguments, int);
  return va_arg(arguments, int);
}
int main(void) {
  ASSERT(second(2, 1LL, 7) == 0);
}
