// Which of two objects from one allocation site lies lower is up to the allocator.
// expect: unknown
// args: --engine prove --timeout 2 --no-replay
#include "../verifier.h"
#include <stdint.h>
#include <stdlib.h>

static void *get(size_t size) { return malloc(size); }

int main(void) {
  void *large = get(1 << 20), *small = get(16);
  ASSERT((uintptr_t)large < (uintptr_t)small);
}
