// expect: false
// evidence: execution
#include "../verifier.h"
// The model knows nothing of this call, but the compiled program makes it.
static void early(void) { reach_error(); }
__attribute__((used, section(".init_array"))) static void (*const hook)(void) = early;
int main(void) {}
