// An index far past one array may land in the next one.
// expect: unknown
// args: --engine prove --check bounds --data-model ILP32 --timeout 2
#include "../verifier.h"

int near[4], far[10000];
static int get(int *cells, int i) { return cells[i]; }

int main(void) {
  near[0] = far[0] = 1;
  return get(near, 3000);
}
