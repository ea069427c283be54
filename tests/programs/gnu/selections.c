// expect: true
// args:
// args: --no-replay
#include "../verifier.h"
typedef short small;
union word { int whole; float real; };
int main(void) {
  char line[12];
  int rows = 2;
  __typeof__(small) narrow = 0;
  __typeof__(small *) pointer = &narrow;
  __typeof__(int[rows++]) grid;
  ASSERT(sizeof __builtin_choose_expr(1, line, 0) == 12 && sizeof *pointer == 2 && sizeof grid == 8 && rows == 3);
  ASSERT(_Generic(line, char *: 1, const char *: 2, default: 3) == 1);
  ASSERT(__builtin_constant_p(2.5) && ((union word)7).whole == 7 && (struct { int a; }){}.a == 0);
}
