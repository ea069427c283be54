// expect: unknown
// args: --timeout 2
// args: --timeout 2 --no-replay
// reason: errno
#include <errno.h>
#include <unistd.h>
#include "../verifier.h"
int main(void) {
  errno = 0;
  close(-1);
  ASSERT(errno == 0);
}
