// expect: false
// args:
// args: --data-model ILP32
// says: supposing that the uninitialised block
#include "../verifier.h"
#include <stdlib.h>
int main(void) {
  unsigned char *bytes = malloc(11);
  if (bytes[1] == 200 && bytes[10] == 17) reach_error();
}
