// The window has to fill before the loop has a closed form.
// expect: false
// args: --engine accelerate
// evidence: proof
#include "../verifier.h"
struct smoother { short recent[4]; int total; unsigned next; };
int main(void) {
  static struct smoother s;
  for (unsigned long long charge = 0; charge < 900000000000ULL; charge += s.total / 4) {
    short sample = __VERIFIER_nondet_uchar() & 3;
    s.total += sample - s.recent[s.next];
    s.recent[s.next] = sample;
    s.next = (s.next + 1) % 4;
  }
  reach_error();
}
