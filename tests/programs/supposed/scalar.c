// expect: false
// args:
// args: --no-replay
// says: supposing that the uninitialised `limit` at line 8 is 4100
// silent on: `unused`
#include "../verifier.h"
int main(void) {
  int unused, limit, twice = 2 * limit;
  if (limit == 4100) reach_error();
  return unused;
}
