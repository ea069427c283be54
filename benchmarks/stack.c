// A frame of depth 4711 is never freed.
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

struct frame { struct frame *below; int depth; };

int main(void) {
  struct frame *top = 0;
  while (__VERIFIER_nondet_int()) {
    struct frame *pushed = malloc(sizeof *pushed);
    pushed->below = top;
    pushed->depth = __VERIFIER_nondet_int();
    top = pushed;
  }
  while (top) {
    struct frame *popped = top;
    top = top->below;
    if (popped->depth != 4711) free(popped);
  }
}
