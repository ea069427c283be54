// expect: false
#include "../verifier.h"
void __VERIFIER_nondet_memory(void *, unsigned long);
int main(void) {
  struct { short port; char flags[2]; } header;
  __VERIFIER_nondet_memory(&header, sizeof header);
  ASSERT(header.port != 8080 || header.flags[1] != 'x');
}
