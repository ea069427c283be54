// TRUE has to hold whatever an uninitialised variable holds, and here it does.
// expect: true
#include "../verifier.h"

int main(void) {
  unsigned char c;
  ASSERT(c + 1 <= 256);
}
