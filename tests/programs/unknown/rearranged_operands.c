// Gcc turns this sum into a difference, which reads the counter after the call.
// expect: unknown
// args: --no-replay
// reason: order of evaluation
#include "../verifier.h"

int counter;
static int next(void) { return ++counter; }

int main(void) { ASSERT(-counter + next() == 1); }
