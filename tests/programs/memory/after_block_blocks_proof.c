// expect: unknown
// args: --timeout 3
// reason: after its lifetime
#include "../verifier.h"
int main(void) {
  int *kept;
  { int inner = 0; kept = &inner; }
  if (*kept) reach_error();
}
