// A proof needs no bytes.
// expect: true
#include <assert.h>
#include <stdio.h>

int main(void) {
  unsigned lines = 0;
  for (int c; (c = getchar()) != EOF;) lines = (lines + (c == '\n')) % 10;
  assert(lines < 10);
}
