// A field decides a branch where it was never written.
// expect: unknown
// args: --property valid-memcleanup --check all --engine prove --timeout 1
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

struct node { struct node *next; int has_value, value; };

int main(void) {
  struct node *list = 0;
  while (__VERIFIER_nondet_int()) {
    struct node *new = malloc(sizeof *new);
    new->has_value = 0;
    if (__VERIFIER_nondet_int()) new->has_value = 1, new->value = __VERIFIER_nondet_int();
    new->next = list;
    list = new;
  }

  int is_negative = 0;
  while (list) {
    struct node *old = list;
    if (old->value < 0) is_negative = 1;
    list = old->next;
    free(old);
  }
  return is_negative;
}
