// Calls that change what the other side of an operator reads, in gcc's order.
// expect: false
#include "../verifier.h"

int at, words[16];
unsigned count;
char bytes[16];
static int step(void) { return at++, count++, 1; }
static int bump(int *cell) { return ++*cell, 1; }

int main(void) {
  words[at] = step();
  REQUIRE(words[0] == 1);
  bytes[at] = step();
  REQUIRE(bytes[2] == 1);
  REQUIRE(at + 2 * step() == 5);
  REQUIRE(count + step() == 5);
  REQUIRE(at - step() == 3);
  words[step()] = at;
  REQUIRE(words[1] == 6);
  words[step()] = at + 1;
  REQUIRE(words[1] == 7);
  words[step()] += at;
  REQUIRE(words[1] == 15);
  words[at] = bump(&words[step()]);
  REQUIRE(words[9] == 1 && words[1] == 16);
  int local = 1;
  REQUIRE(local + bump(&local) == 3);
  reach_error();
}
