// The size of a variable-length array is fixed where it is declared.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

int main(void) {
  int n = __VERIFIER_nondet_int();
  REQUIRE(n > 0 && n < 6);
  int grid[n][n + 1];
  for (int i = 0; i < n; i++)
    for (int j = 0; j <= n; j++) grid[i][j] = 10 * i + j;
  n = 0;
  REQUIRE(sizeof grid == 12 * sizeof(int) && sizeof grid[0] == 4 * sizeof(int) && grid[2][3] == 23);
  reach_error();
}
