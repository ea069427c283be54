// Its states are too many to visit, but each mode keeps the level in an interval.
// expect: true
// args: --engine prove
#include "../verifier.h"

int main(void) {
  int mode = 0, level = 17, spare = -400;
  for (;;) {
    int key = __VERIFIER_nondet_int();
    if (key < 1 || key > 3) return 0;

    if (mode == 0 && key == 1) level = (level * 7 + spare * spare % 1000) % 299993 + 1, mode = 1;
    else if (mode == 1 && key == 2) spare = (spare * 3 - level) % 29989 - 1, mode = 2;
    else if (mode == 2 && key == 3) level = -(level / 3) - 1, mode = 3;
    else if (mode == 3 && key == 1) level = 5 - level * 2, mode = 0;
    ASSERT(spare < 0 && (level < 0) == (mode == 3));
  }
}
