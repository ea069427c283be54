// expect: false
// args: --engine search
#include "../verifier.h"
int main(void) {
  unsigned stride = __VERIFIER_nondet_uint(), phase = 0, mix = 1, turns = 0;
  for (unsigned left = __VERIFIER_nondet_uint(); left > 0; left--) {
    phase += stride;
    mix = mix * 33 ^ phase;
    turns++;
  }
  if (stride == 13 && phase == 39000013 && mix != 5) reach_error();
}
