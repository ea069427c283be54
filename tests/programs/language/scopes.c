// expect: true
// args:
// args: --no-replay
#include "../verifier.h"
enum { LIMIT = 4 };
int configure(enum { LIMIT = 9 } mode);
struct pair { int first, second; };
int main(void) {
  struct pair pair = {1, 2};
  pair = (struct pair){pair.second, pair.first};
  ASSERT(LIMIT == 4 && pair.first == 2 && pair.second == 1);
}
