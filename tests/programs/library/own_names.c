// The program's functions do not replace built-ins, nor the helpers of the library.
// expect: false
#include "../verifier.h"
#include <arpa/inet.h>

void trap(int code), signal_ready(void);
int popcount(unsigned x) { return -1; }
int abs(int x) { return __builtin_abs(x); }
int clz(unsigned x) { return x ? __builtin_clz(x) : 32; }
unsigned short bswap16(unsigned short x) { return x; }

int main(void) {
  trap(3);
  signal_ready();
  REQUIRE(popcount(7) == -1 && __builtin_popcount(7) == 3 && clz(1) == 31 && abs(-4) == 4);
  REQUIRE(htons(1) == 256 && bswap16(1) == 1);
  reach_error();
}
