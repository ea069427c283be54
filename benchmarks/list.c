// A list on the heap fails if it has three nodes and its second holds 31337.
extern int __VERIFIER_nondet_int(void);
extern _Bool __VERIFIER_nondet_bool(void);
extern void *malloc(__SIZE_TYPE__);
extern void abort(void);
void reach_error(void) { abort(); }

struct node { int value; struct node *next; };

int main(void) {
  struct node *head = 0;
  int length = 0;
  for (; length < 5 && __VERIFIER_nondet_bool(); length++) {
    struct node *node = malloc(sizeof *node);
    if (!node) return 0;
    node->value = __VERIFIER_nondet_int();
    node->next = head;
    head = node;
  }
  if (length == 3 && head->next->value == 31337) reach_error();
  return 0;
}
