// A search stops at a sentinel, which has a value that no other node has.
// expect: true
// args: --property unreach-call --engine prove
#include <stdlib.h>
int __VERIFIER_nondet_int(void);
void reach_error(void);

struct node { int key; struct node *next; };

static struct node *push(struct node *list, int key) {
  struct node *new = malloc(sizeof *new);
  new->key = key;
  new->next = list;
  return new;
}

int main(void) {
  struct node *list = push(0, -1);
  while (__VERIFIER_nondet_int()) {
    int key = __VERIFIER_nondet_int();
    if (key >= 0 && key < 500) list = push(list, key);
  }

  struct node *at = list;
  for (; at->key != -1; at = at->next)
    if (at->key >= 500) reach_error();
  if (at->next) reach_error();
}
