// The list has no end mark, so only its counter says where to stop.
// expect: true
// args: --property valid-memsafety --engine prove
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

struct node { struct node *next; };

int main(void) {
  struct node *list;
  int count = 0;
  while (count < 100000 && __VERIFIER_nondet_int()) {
    struct node *new = malloc(sizeof *new);
    if (count > 0) new->next = list;
    list = new;
    count++;
  }
  for (; count > 0; count--) {
    struct node *old = list;
    list = old->next;
    free(old);
  }
}
