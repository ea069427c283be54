// expect: true
// args: --entry store --check all
// says: `total` is null or points to one `int`
// silent on: `source` is null
#include <assert.h>

void store(int *total, unsigned char *flag, short *source) {
  assert(source != 0);
  if (total) *total = *source;
  *flag = 1;
}
