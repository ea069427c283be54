// A long line overflows the buffer. The sanitizer sees that only if the line has no zero byte.
// expect: false
// args: --check bounds
// property: bounds
#include <stdio.h>

int main(void) {
  char name[8];
  fgets(name, 80, stdin);
}
