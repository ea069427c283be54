// Only what the entry function reaches counts.
// expect: true
// args: --entry clamp
#include <assert.h>

int clamp(int x) {
  int result = x < 0 ? 0 : x > 255 ? 255 : x;
  assert(result >= 0 && result <= 255);
  return result;
}
int main(void) { assert(0); }
