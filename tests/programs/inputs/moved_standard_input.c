// The bytes are no inputs where the program may read them twice.
// expect: unknown
// args: --timeout 2 --no-replay
#include <assert.h>
#include <stdio.h>

int main(void) {
  int first = getchar();
  rewind(stdin);
  assert(getchar() == first);
}
