// A failing assert is no error under NDEBUG, or if the property is about reach_error.
// expect: true
// args: -DNDEBUG
// args: --property unreach-call
#include <assert.h>
#include "../verifier.h"

int main(void) { assert(__VERIFIER_nondet_int() != 3); }
