// A ring is freed from its head on, which is then only compared with.
// expect: true
// args: --property valid-memsafety --engine prove
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

struct node { struct node *next; };

int main(void) {
  struct node *head = malloc(sizeof *head);
  head->next = head;
  while (__VERIFIER_nondet_int()) {
    struct node *new = malloc(sizeof *new);
    new->next = head->next;
    head->next = new;
  }

  struct node *at = head;
  do {
    struct node *next = at->next;
    free(at);
    at = next;
  } while (at != head);
}
