// Milanese and Miné, Figure 8a: the last turn of two nested loops fails.
// expect: false
// args: --engine polyhedra -DBOUND=1000
// args: --engine backward -DBOUND=1000000000
#include "../verifier.h"

int main(void) {
  for (int a = 0; a < BOUND; ++a)
    for (int b = 0; b < BOUND; ++b) ASSERT(a != BOUND - 1 || b != BOUND - 1);
}
