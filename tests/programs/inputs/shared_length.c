// Both pointers have the one length, so nothing fails.
// expect: true
// args: --entry swap_first --check bounds
// says: no two arguments overlap
#include <stddef.h>

void swap_first(unsigned char *left, unsigned char *right, size_t n) {
  if (n == 0) return;
  unsigned char kept = left[0];
  left[0] = right[0];
  right[0] = kept;
}
