// expect: false
// args: --check bounds
#include <stdio.h>
#include <unistd.h>

int main(void) {
  unsigned char size, body[20];
  if (read(0, &size, 1) != 1) return 1;
  return fread(body, 1, size, stdin) == 0 && feof(stdin);
}
