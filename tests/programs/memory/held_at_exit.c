// expect: true
// args: --property valid-memsafety
#include <stdint.h>
#include <stdlib.h>
static void stop(void) { exit(0); }
static uintptr_t handle(void) { return (uintptr_t)malloc(1); }
int main(void) {
  char *own = malloc(2);
  uintptr_t number = handle();
  stop();
  return own != 0 && number != 0;
}
