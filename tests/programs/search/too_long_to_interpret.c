// No closed form, and 300 million turns with signed arithmetic that has to be vouched for.
// expect: false
// args: --engine search
// evidence: execution
#include "../verifier.h"

int main(void) {
  unsigned hash = 1;
  for (int i = 0; i < 300000000; i++) hash += hash >> 31 ^ i;
  ASSERT(hash == 0);
}
