// expect: false
// args: --check bounds
// says: a read past the end of `header`
#include <string.h>
char header[6];
int main(void) {
  char copy[16];
  volatile unsigned length = 7;
  memcpy(copy, header, length);
}
