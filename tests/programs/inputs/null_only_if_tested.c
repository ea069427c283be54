// expect: true
// args: --entry store --check all
// says: `total` is null or points to one `int`
// silent on: `count` is null
#include <assert.h>

void store(int *total, unsigned char *flag, short *count) {
  assert(count != 0);
  if (total) *total = *count;
  *flag = 1;
}
