// Equal literals, unions with designators, attributes in odd places, and lengths of parameters.
// expect: false
#include "../verifier.h"

struct inner { char c; };
struct outer { char a; struct inner __attribute__((aligned(16))) b; _Alignas(32) char d; };
union both { struct { int x, y; } a; struct { int p, q; } b; } both = {.a.x = 1, .b.q = 2};
static const int base = 10, limit = base * 2;
static const char *name(void) { return "none"; }
static int first(int n, int cells[n]) { return n ? cells[0] : 0; }

int main(void) {
  int i = 0, rows = 2, grid[2][rows];
  REQUIRE(name() == "none" && __func__ == __func__);
  REQUIRE(__builtin_offsetof(struct outer, b) == 16 && sizeof(struct outer) == 64);
  REQUIRE(both.b.p == 0 && both.b.q == 2 && limit == 20 && first(0, &i) == 0);
  REQUIRE(sizeof grid[i++] == 8 && i == 1);
  REQUIRE(_Generic(i, const int: 1, default: 2) == 2);
  REQUIRE((L"a" "é")[1] == 0xE9 && sizeof __builtin_expect(i, 0) == sizeof(long));
  struct { union { int n; char c[4]; } u; } twice[2] = {[0 ... 1].u.c[3] = 1, [1].u.c[0] = 1};
  REQUIRE(twice[1].u.n == 0x01000001);
  enum { LEVEL = 1 };
  if (sizeof(enum { LEVEL = 2 })) i = LEVEL;
  REQUIRE(i == 2 && LEVEL == 1);
  {
    struct inner;
    struct inner *later;
    struct inner { char wide[7]; };
    REQUIRE(sizeof *later == 7);
  }
  reach_error();
}
