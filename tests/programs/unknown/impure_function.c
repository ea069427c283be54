// expect: unknown
// args: --timeout 2 --no-replay
// reason: `lookup` is declared `const` or `pure`
#include "../verifier.h"
static int lookups;
__attribute__((pure)) static int lookup(int key) { return ++lookups + key; }
int main(void) {
  lookup(1);
  ASSERT(lookups == 1);
}
