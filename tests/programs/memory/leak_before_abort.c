// expect: false
// args: --check leak
#include <stdlib.h>
static void forget(void) { malloc(3); }
int main(void) {
  forget();
  abort();
}
