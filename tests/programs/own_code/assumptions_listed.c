// expect: true
// says: allocation never fails (line 9)
// says: volatile object (line 10)
// silent on: order
#include <stdlib.h>
#include "../verifier.h"
static volatile int is_ready;
int main(void) {
  int *cell = malloc(sizeof *cell);
  ASSERT(cell && !is_ready);
}
