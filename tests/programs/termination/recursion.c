// expect: true
// args: --property termination
#include "../verifier.h"
int steps(int rows, int columns) {
  if (rows <= 0) return 0;
  return columns > 0 ? steps(rows, columns - 1) : steps(rows - 1, 1000);
}
int main(void) { steps(__VERIFIER_nondet_int(), __VERIFIER_nondet_int()); }
