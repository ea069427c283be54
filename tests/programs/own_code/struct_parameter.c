// Only scalar parameters are inputs.
// expect: unknown
// args: --entry move --timeout 2
// reason: passing a struct as the parameter `to` of `move`
#include <assert.h>

struct point { int x, y; };
void move(struct point to) { assert(to.x != 3); }
