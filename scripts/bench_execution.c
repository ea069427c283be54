/* A loop over a table, for bench_execution.py. Without EXPECTED it prints its result. With it, the
   only way to prove the assertion is to run the loop. */
#include <assert.h>
#include <stdio.h>

#define ENTRY(n) (n) * 2654435761u
#define ENTRIES_4(n) ENTRY(n), ENTRY(n + 1), ENTRY(n + 2), ENTRY(n + 3)
#define ENTRIES_16(n) ENTRIES_4(n), ENTRIES_4(n + 4), ENTRIES_4(n + 8), ENTRIES_4(n + 12)
#define ENTRIES_64(n) ENTRIES_16(n), ENTRIES_16(n + 16), ENTRIES_16(n + 32), ENTRIES_16(n + 48)

unsigned table[256] = {ENTRIES_64(0), ENTRIES_64(64), ENTRIES_64(128), ENTRIES_64(192)};

int main(void) {
  unsigned hash = 1;
  for (int i = 0; i < TURNS; i++) {
    hash = (hash >> 8) ^ table[(hash ^ i) & 255];
    table[i & 255] += hash;
  }

#ifdef EXPECTED
  assert(hash == EXPECTED);
#else
  printf("%u\n", hash);
#endif
}
