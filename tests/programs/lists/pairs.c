// A node of one kind is always followed by another, so it is never the last.
// expect: true
// args: --property valid-memsafety --engine prove
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

enum kind { FLAG, OPTION, ARGUMENT };
struct word { enum kind kind; struct word *next; };

static struct word *push(struct word *list, enum kind kind) {
  struct word *new = malloc(sizeof *new);
  new->kind = kind;
  new->next = list;
  return new;
}

static struct word *pop(struct word *list) {
  struct word *rest = list->next;
  free(list);
  return rest;
}

int main(void) {
  struct word *list = 0;
  while (__VERIFIER_nondet_int())
    list = __VERIFIER_nondet_int() ? push(list, FLAG) : push(push(list, ARGUMENT), OPTION);

  while (list) {
    if (list->kind == OPTION) list = pop(list);
    list = pop(list);
  }
}
