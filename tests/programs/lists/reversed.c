// A list of any length is built, reversed in place and freed.
// expect: true
// args: --property valid-memsafety --engine prove
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

struct node { struct node *next; long payload; };

int main(void) {
  struct node *list = 0, *reversed = 0;
  while (__VERIFIER_nondet_int()) {
    struct node *new = malloc(sizeof *new);
    new->next = list;
    list = new;
  }
  while (list) {
    struct node *rest = list->next;
    list->next = reversed;
    reversed = list;
    list = rest;
  }
  while (reversed) {
    struct node *rest = reversed->next;
    free(reversed);
    reversed = rest;
  }
}
