// expect: true
// args:
// args: --no-replay
#include "../verifier.h"
enum slope;
static enum slope *watched;
enum slope { FALLING = -1, RISING = 1 };
int main(void) {
  enum slope slope = FALLING;
  watched = &slope;
  ASSERT(*watched < 0);
}
