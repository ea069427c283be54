// A function without a body may set errno.
// expect: unknown
// args: --engine prove --timeout 2
#include "../verifier.h"
#include <errno.h>
#include <unistd.h>

int main(void) {
  errno = 0;
  close(-1);
  ASSERT(errno == 0);
}
