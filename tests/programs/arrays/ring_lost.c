// Without two of its links, the blocks of a ring between them only hold each other.
// expect: false
// args: --engine symbolic --property valid-memsafety
#include "../verifier.h"
#include <stdlib.h>

struct node { struct node *next, *previous; } *first;

int main(void) {
  struct node *last = first = malloc(sizeof *first), *middle = 0;
  for (int i = 0; i < 2000; i++) {
    last->next = malloc(sizeof *last);
    last->next->previous = last;
    last = last->next;
    if (i == 1000) middle = last;
  }
  last->next = first;
  first->previous = last;

  int is_cut = __VERIFIER_nondet_int() == 12345;
  if (is_cut) middle->previous->next = 0;
  if (is_cut) middle->previous = first->next = 0;
}
