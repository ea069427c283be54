// What a library returns is unknown, but not uninitialised.
// expect: true
// args: --engine symbolic --check uninitialised
#include "../verifier.h"
#include <stdlib.h>

int main(void) {
  int values[2];
  values[0] = rand();
  if (values[0]) return 1;
}
