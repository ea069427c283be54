// An attribute counts wherever it stands in a declarator.
// expect: unknown
// reason: cleanup
#include "../verifier.h"

static void release(char **text) { reach_error(); }

int main(void) { char *__attribute__((cleanup(release))) text = 0; }
