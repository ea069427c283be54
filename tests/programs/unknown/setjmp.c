// setjmp returns twice.
// expect: unknown
// args: --timeout 2
// reason: setjmp
#include <setjmp.h>
#include "../verifier.h"

static jmp_buf place;
int main(void) {
  ASSERT(setjmp(place) == 0);
  longjmp(place, 1);
}
