// The error depends on a value that is not ours to choose.
// expect: unknown
// args: --timeout 2
// reason: `level`
#include "../verifier.h"

int main(void) {
  int level;
  ASSERT(level != 42);
}
