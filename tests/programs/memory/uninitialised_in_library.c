// expect: false
// args: --check uninitialised
#include <string.h>
int main(void) {
  char name[8];
  name[7] = 0;
  return strlen(name);
}
