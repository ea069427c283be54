// The write that matters is two calls deep, beside calls that do not.
// expect: false
// args: --engine backward
#include "../verifier.h"

unsigned calls, level;

static void count0(void) { calls++; }
#define LEVEL(n, m) static void count##n(void) { count##m(); count##m(); count##m(); count##m(); }
LEVEL(1, 0) LEVEL(2, 1) LEVEL(3, 2) LEVEL(4, 3) LEVEL(5, 4) LEVEL(6, 5) LEVEL(7, 6) LEVEL(8, 7) LEVEL(9, 8)

static unsigned twice(unsigned value) { return 2 * value; }
static void store(unsigned value) { level = value; }
static void raise_by(unsigned step) { count9(); if (step > 10) store(twice(step)); }

int main(void) {
  raise_by(__VERIFIER_nondet_uint() % 1000);
  ASSERT(level != 1234);
}
