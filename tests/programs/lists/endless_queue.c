// A queue that is served for ever loses no block, though no run ends.
// expect: true
// args: --property valid-memsafety --engine prove
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

struct node { struct node *next; };
static struct node *first, *last;

int main(void) {
again:
  if (__VERIFIER_nondet_int()) {
    struct node *new = calloc(1, sizeof *new);
    *(first ? &last->next : &first) = new;
    last = new;
  } else if (first) {
    struct node *old = first;
    first = old->next;
    free(old);
  }
  goto again;
}
