// expect: true
// args:
// args: --no-replay
#include "../verifier.h"
int main(void) {
#line 900 "grammar.y"
  ASSERT(__LINE__ == 900 && sizeof __FILE__ == 10);
}
