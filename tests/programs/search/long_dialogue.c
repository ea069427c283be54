// The error needs one sequence of 120 commands. A wrong command starts over, and no comparison shows progress.
// expect: false
// args: --engine search
#include "../verifier.h"

int main(void) {
  unsigned key = 1;
  for (;;) {
    int command = __VERIFIER_nondet_int();
    unsigned wanted;
    if (command == 10) wanted = 0;
    else if (command == 20) wanted = 1;
    else if (command == 30) wanted = 2;
    else return 0;
    unsigned keep = -(((key >> 7) % 3 ^ wanted) - 1 >> 31);
    key = ((key * 1103515245 + 12345) & keep) | (1 & ~keep);
    ASSERT(key != 4247911497u);
  }
}
