// Tokens, comparison without case, byte order, bit counts and checked arithmetic agree with gcc and the C library.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include <arpa/inet.h>
#include <string.h>
#include "../verifier.h"

int main(void) {
  char line[] = ",,Get, x,", copy[4];
  REQUIRE(!strcasecmp(strtok(line, ", "), "gET") && strtok(0, ", ") == line + 7 && !strtok(0, ", ") && !strtok(0, ","));
  REQUIRE(strncasecmp("abC", "ABd", 3) < 0 && !strncasecmp("abC", "ABd", 2) && stpcpy(copy, "ab") == copy + 2);
  REQUIRE(ffs(0) == 0 && ffs(24) == 4 && __builtin_clzl(1) == 8 * sizeof(long) - 1 && __builtin_ctzl(8) == 3);
  unsigned sum;
  long long product;
  REQUIRE(!__builtin_uadd_overflow(-1, 0, &sum) && __builtin_add_overflow(-1, 0, &sum) && __builtin_usub_overflow(1, 2, &sum));
  REQUIRE(!__builtin_smulll_overflow(-3, 1u << 31, &product) && product == -3ll * (1u << 31));
  REQUIRE(htons(0x1234) == 0x3412 && ntohl(__VERIFIER_nondet_uint()) == 0x7f000001);
  reach_error();
}
