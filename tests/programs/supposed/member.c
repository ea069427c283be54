// expect: false
// says: `frame.tail[1]`
// silent on: `frame.kind`
#include "../verifier.h"
struct frame { int kind; const short tail[2]; char *name; };
int main(void) {
  for (struct frame frame;;) {
    if (frame.tail[1] == -9 && !frame.name) reach_error();
    return 0;
  }
}
