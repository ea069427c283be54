// Each call of an unknown function returns a struct of its own.
// expect: unknown
// args: --engine prove --timeout 2
#include "../verifier.h"

struct reading { int value; } sense(void);

int main(void) {
  int values[2];
  for (int i = 0; i < 2; i++) values[i] = sense().value;
  ASSERT(values[0] == values[1]);
}
