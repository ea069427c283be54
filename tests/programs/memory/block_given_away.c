// expect: unknown
// args: --check leak --timeout 3
// reason: `enqueue` at line 7 may keep a pointer
#include <stdlib.h>
void enqueue(void *);
int main(void) {
  enqueue(malloc(4));
}
