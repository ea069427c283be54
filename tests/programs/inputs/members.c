// expect: false
// args: --entry check
// says: .mode = 5
// says: .tag = "ok"
#include <assert.h>
#include <string.h>

struct setting {
  unsigned enabled : 1, mode : 3;
  char tag[4];
  struct { short low, high; };
  double gain;
};

void check(struct setting setting) {
  assert(!(setting.enabled && setting.mode == 5 && !strcmp(setting.tag, "ok") && setting.high == -9 && setting.gain > 2));
}
