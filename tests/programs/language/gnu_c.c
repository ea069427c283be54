// Statement expressions, typeof, `?:`, case ranges, attributes and builtins.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

#define MAX(a, b) ({ __typeof__(a) a_ = (a), b_ = (b); a_ > b_ ? a_ : b_; })
struct __attribute__((packed)) header { char kind; int length; };
int main(void) {
  int x __attribute__((unused)) = __VERIFIER_nondet_int(), kind = 0;
  switch (x) {
  case 500 ... 510: kind++; __attribute__((fallthrough));
  case 0: kind++;
  }
  REQUIRE(kind == 2 && MAX(x, 505) == 507 && (x ?: 1) == 507 && __builtin_expect(x, 0) == 507);
  REQUIRE(sizeof(struct header) == 5 && __builtin_offsetof(struct header, length) == 1 && 0b101 == 5);
  reach_error();
}
