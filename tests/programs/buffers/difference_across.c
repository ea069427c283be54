// The distance between two objects is not known.
// expect: unknown
// args: --engine prove --timeout 1
#include <stddef.h>
#include "../verifier.h"

static size_t rest(const char *from, const char *to) { return to - from; }

int main(void) {
  char a[4], b[9], *rows[2] = {a, b};
  size_t total = 0;
  for (int i = 0; i < 2; i++) total += 2 * rest(rows[i], b);
  ASSERT(total != 8);
}
