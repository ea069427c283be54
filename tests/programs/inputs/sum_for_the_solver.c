// Neither operand stands in the input, so the solver has to take over from a concrete run.
// expect: false
// args: --entry accept
#include <assert.h>

void accept(const unsigned char *key, unsigned long length) {
  unsigned sum = 0;
  for (unsigned long i = 0; i < length; i++) sum = (sum << 5 | sum >> 27) ^ key[i];
  assert(length < 150 || sum != 0x9e3779b9);
}
