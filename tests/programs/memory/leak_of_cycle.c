// expect: false
// args: --property valid-memsafety
// args: --property valid-memsafety --data-model ILP32
// property: valid-memtrack
#include <stdlib.h>
void **ring;
int main(void) {
  ring = malloc(sizeof *ring);
  *ring = ring;
  ring = 0;
}
