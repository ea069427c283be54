// Without replay, a FALSE rests on the interpreter and says so.
// expect: false
// args: --no-replay --engine search
// evidence: interpreter
#include "../verifier.h"

int main(void) { ASSERT(__VERIFIER_nondet_int() != 77); }
