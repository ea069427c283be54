// Designators, elided braces, strings, ranges, compound literals and addresses of statics.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include "../verifier.h"

struct point { int x, y; };
struct shape { char name[6]; struct point corners[2]; int *tag; };
static int tags[] = {1, [4] = 5, 6, [1 ... 2] = 9};
static struct shape box = {"box", 1, 2, 3, .tag = &tags[5]};
int main(void) {
  int n = __VERIFIER_nondet_int();
  int grid[2][3] = {{n}, 4, 5};
  struct shape local = {.corners[1].y = n, .name = {'a'}};
  struct point *p = &(struct point){.y = 8};
  REQUIRE(sizeof tags == 6 * sizeof(int) && tags[2] == 9 && tags[3] == 0 && *box.tag == 6);
  REQUIRE(box.name[2] == 'x' && box.name[5] == 0 && box.corners[1].x == 3 && box.corners[1].y == 0);
  REQUIRE(grid[0][0] == 4711 && grid[0][2] == 0 && grid[1][1] == 5 && p->x == 0 && p->y == 8);
  REQUIRE(local.corners[1].y == 4711 && !local.tag && local.name[1] == 0);
  reach_error();
}
