// Nor is the result of a function without a body.
// expect: unknown
// args: --timeout 2
// reason: `read_sensor`
#include "../verifier.h"

extern int read_sensor(void);
int main(void) {
  ASSERT(read_sensor() != 42);
}
