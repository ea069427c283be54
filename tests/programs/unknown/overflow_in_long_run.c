// The sum is not used, so an optimiser would drop the sanitizer's check of it.
// expect: unknown
// args: --engine search
// reason: signed overflow
#include "../verifier.h"

int main(void) {
  int sum = 0;
  for (int i = 0; i < 400000000; i++) sum += i >> 27;
  for (int i = 0; i < 400000000; i++) sum += 8;
  reach_error();
}
