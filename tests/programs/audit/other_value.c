// expect: unknown
// reason: differ on a value at line 9
#include "../verifier.h"
// The compiler uses its own `labs` in place of this one.
long labs(long number) { return 42; }
int main(void) {
  long volatile offset = -3;
  long distance;
  distance = labs(offset);
  ASSERT(distance > 0);
}
