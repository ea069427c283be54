// sprintf and snprintf with simple formats agree with the C library.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include "../verifier.h"

#define PRINTS(expected, ...) REQUIRE(sprintf(text, __VA_ARGS__) == strlen(expected) && !strcmp(text, expected))

int main(void) {
  char text[64];
  PRINTS("-2147483648 4294967295 0", "%d %u %i", INT_MIN, -1u, 0);
  PRINTS("[  -7][-007][-7  ][12345]", "[%4d][%04d][%-4d][%2d]", -7, -7, -7, 12345);
  PRINTS("beef 0000BEEF 100%", "%x %08lX %zu%%", 0xbeef, 0xbeeful, (size_t)100);
  PRINTS("-9223372036854775808 18446744073709551615 -1", "%lld %llu %ld", LLONG_MIN, ULLONG_MAX, -1l);
  PRINTS("a|  bc|d  |", "%c|%4s|%-3c|", 'a', "bc", 'd');
  REQUIRE(snprintf(0, 0, "%s", "four") == 4);
  REQUIRE(snprintf(text, 4, "id%d", __VERIFIER_nondet_uchar()) == 5 && !strcmp(text, "id2"));
  reach_error();
}
