// No run ends, and so none takes a census, but blocks are lost.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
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
  }
  goto again;
}
