// The token is computed, so no literal has it.
// expect: false
// args: --entry unlock --engine search
#include <assert.h>
#include <string.h>

void unlock(const char *token, unsigned length) {
  char expected[20];
  for (int i = 0; i < 20; i++) expected[i] = i * i * 37 + 11;
  assert(length < 20 || memcmp(token, expected, 20) != 0);
}
