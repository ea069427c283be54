// The mask keeps all of the address or none, and the bytes of the cleared struct hold no address.
// expect: true
// args: --engine symbolic
#include "../verifier.h"
#include <stdint.h>
#include <string.h>

struct cursor { const unsigned char *at; unsigned left; };

int main(void) {
  unsigned char data[4] = {7, 7, 7, 7};
  struct cursor cursor = {data, __VERIFIER_nondet_uint()};
  uintptr_t mask = -(uintptr_t)(cursor.left < sizeof data);
  const unsigned char *safe = (const unsigned char *)((uintptr_t)cursor.at & mask);
  if (safe) ASSERT(safe[cursor.left] == 7);

  memset(&cursor, 0, sizeof cursor);
  for (unsigned at = 0; at < sizeof cursor; at++) ASSERT(((unsigned char *)&cursor)[at] == 0);
}
