// strtol and its kin agree with the C library, at the ends of their ranges too.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include "../verifier.h"

#define READS(function, source, base, value, length, error) \
  do { \
    char *text = source, *end; \
    errno = 0; \
    REQUIRE(function(text, &end, base) == (value) && end == text + length && errno == error); \
  } while (0)

int main(void) {
  READS(strtol, " -0x1Fz", 0, -31, 6, 0);
  READS(strtol, "0xg", 16, 0, 1, 0);
  READS(strtol, "0178", 0, 15, 3, 0);
  READS(strtol, " +", 10, 0, 0, 0);
  READS(strtol, "zZ", 36, 1295, 2, 0);
  READS(strtol, "-99999999999999999999", 10, LONG_MIN, 21, ERANGE);
  READS(strtoll, "-9223372036854775808", 10, LLONG_MIN, 20, 0);
  READS(strtoll, "9223372036854775808", 10, LLONG_MAX, 19, ERANGE);
  READS(strtoul, "-1", 10, ULONG_MAX, 2, 0);
  READS(strtoull, "18446744073709551615", 10, ULLONG_MAX, 20, 0);
  READS(strtoull, "-18446744073709551616", 10, ULLONG_MAX, 21, ERANGE);
  REQUIRE(strtol("1", 0, 1) == 0 && errno == EINVAL && atoll("-5000000000") == -5000000000);
  char typed[] = {'4', __VERIFIER_nondet_char(), 0};
  REQUIRE(atol(typed) == 42);
  reach_error();
}
