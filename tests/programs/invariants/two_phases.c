// Milanese and Miné, Example 4, after Gopan and Reps: the invariant needs two polyhedra.
// expect: true
// args: --engine prove
#include "../verifier.h"

int main(void) {
  int j = 0;
  for (int i = 1; i <= 100; i++) {
    if (i <= 50) j++;
    else j--;
    ASSERT(j >= 0 && j <= 50);
  }
  ASSERT(j == 0);
}
