// expect: unknown
// args: --timeout 3
// reason: `getpid`
#include "../verifier.h"
#include <unistd.h>
int main(void) {
  if (getpid() == -5) reach_error();
}
