// Only short lists are built, and the fault needs a long one.
// expect: unknown
// args: --entry count --timeout 2
// reason: was only ever null
#include <assert.h>

struct link { struct link *next; };

void count(const struct link *link) {
  int links = 0;
  for (; link; link = link->next) links++;
  assert(links < 20);
}
