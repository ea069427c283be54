// Each field that decides something has been written, and all blocks are freed.
// expect: true
// args: --property valid-memcleanup --check bounds --check free --check uninitialised --engine prove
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
    if (old->has_value && old->value < 0) is_negative = 1;
    list = old->next;
    free(old);
  }
  return is_negative;
}
