// Formatting a message does not hide a deep bug.
// expect: false
// args: --entry count
// args: --entry count --check bounds
#include <assert.h>
#include <stdio.h>

void count(unsigned turns) {
  char line[32];
  unsigned reading = 5;
  for (unsigned i = 0; i < turns; i++) {
    snprintf(line, sizeof line, "turn %u", i);
    reading += 3;
  }
  assert(reading != 300005);
}
