// expect: unknown
// args: --timeout 2 --no-replay
// reason: .init_array
#include "../verifier.h"
static void early(void) { reach_error(); }
__attribute__((used, section(".init_array"))) static void (*const hook)(void) = early;
int main(void) {}
