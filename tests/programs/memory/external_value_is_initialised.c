// expect: true
// args: --check uninitialised
#include <stdlib.h>
struct pair { int used, spare; };
int main(void) {
  struct pair first, second;
  first.used = rand();
  second = first;
  return second.used ? 1 : 0;
}
