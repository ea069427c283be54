// Inlined, the calls that only count would be 4^12 copies.
// expect: true
// args: --engine prove
#include "../verifier.h"

unsigned calls, locked;

static void count0(void) { calls++; }
#define LEVEL(n, m) static void count##n(void) { count##m(); count##m(); count##m(); count##m(); }
LEVEL(1, 0) LEVEL(2, 1) LEVEL(3, 2) LEVEL(4, 3) LEVEL(5, 4) LEVEL(6, 5)
LEVEL(7, 6) LEVEL(8, 7) LEVEL(9, 8) LEVEL(10, 9) LEVEL(11, 10) LEVEL(12, 11)

static void set(unsigned value) { locked = value; }

int main(void) {
  while (__VERIFIER_nondet_int()) {
    ASSERT(!locked);
    set(1);
    count12();
    set(0);
  }
}
