// The input only roughly counts the turns, and what is left of it matters too.
// expect: false
// args: --engine search
#include "../verifier.h"
int main(void) {
  unsigned bytes = __VERIFIER_nondet_uint(), track = 0, sector = 0;
  while (bytes >= 500 + track % 7) bytes -= 500 + track++ % 7;
  while (bytes >= 128) bytes -= 128, sector++;
  if (track == 400321 && sector == 2 && bytes == 77) reach_error();
}
