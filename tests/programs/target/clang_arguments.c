// expect: true
// env: CC=clang
// says: order of evaluation
// args:
// args: --no-replay
#include "../verifier.h"
static int ticket;
static int next(void) { return ++ticket; }
static int is_rising(int first, int second) { return first < second; }
int main(void) {
  ASSERT(is_rising(next(), next()));
}
