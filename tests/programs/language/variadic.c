// Variadic arguments are promoted, and a list can be copied.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include <stdarg.h>
#include "../verifier.h"

static long long total(int count, ...) {
  va_list list, copy;
  va_start(list, count);
  va_copy(copy, list);
  long long sum = va_arg(copy, int);
  while (count--) sum += va_arg(list, int);
  sum += (long long)va_arg(list, double);
  sum += va_arg(list, long long);
  va_end(copy);
  va_end(list);
  return sum;
}
int main(void) {
  char c = __VERIFIER_nondet_char();
  REQUIRE(total(2, c, (short)10, 2.5f, 1LL << 40) == (1LL << 40) + 2);
  reach_error();
}
