// expect: true
// args: --data-model ILP32 --no-replay -- -std=gnu90
#include "../verifier.h"
int main(void) {
  ASSERT(-2147483648 > 0);
}
