// Only the bytes of the key are read one by one, and never those of the pointer beside it.
// expect: true
// args: --engine prove
#include "../verifier.h"
#include <stdlib.h>

struct item { struct item *next; int key; };

static unsigned hash(const unsigned char *bytes, unsigned length) {
  unsigned sum = 0;
  while (length--) sum = sum * 31 ^ *bytes++;
  return sum;
}

int main(void) {
  struct item *list = 0;
  for (int key = 0; key < 300; key++) {
    struct item *item = malloc(sizeof *item);
    item->next = list;
    item->key = key;
    list = item;
  }

  unsigned odd = 0;
  for (struct item *item = list; item; item = item->next)
    odd += hash((unsigned char *)&item->key, sizeof item->key) & 1;
  ASSERT(odd == 150);
}
