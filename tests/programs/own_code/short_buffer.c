// Whether the buffer overflows depends on what is typed, which is not an input.
// expect: unknown
// args: --check bounds --timeout 2
// reason: `fgets` at line 9 may go past the end of its buffer
#include <stdio.h>

int main(void) {
  char name[8];
  fgets(name, 80, stdin);
}
