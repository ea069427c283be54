// expect: true
// args: -- -std=c2x
#include "../verifier.h"
struct [[gnu::packed]] header { char kind; int length; };
[[nodiscard]] static int thousand(void) { return 1'000; }
int main(void) {
  [[maybe_unused]] struct header none = {};
  ASSERT(sizeof none == 5 && none.length == 0 && thousand() == 0b1111101000);
}
