// Milanese and Miné, Figure 8b: the last turn of a loop fails.
// expect: false
// args: --engine polyhedra -DBOUND=1000
// args: --engine backward -DBOUND=1000000000
#include "../verifier.h"

int main(void) {
  int i = 0;
  while (i < BOUND) {
    i++;
    ASSERT(i < BOUND);
  }
}
