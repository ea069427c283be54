// expect: unknown
// args: -- -mms-bitfields
// reason: -mms-bitfields
#include "../verifier.h"
struct flags { char low : 1; int high : 1; };
int main(void) {
  ASSERT(sizeof(struct flags) == 4);
}
