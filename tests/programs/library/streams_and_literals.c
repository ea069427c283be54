// An unknown function may be given a stream, or a literal by way of a variable.
// expect: false
#include "../verifier.h"
#include <stdio.h>

void log_line(const char *format, ...);

int main(void) {
  const char *who = "me";
  setbuf(stdout, NULL);
  log_line("%s", who);
  ASSERT(__VERIFIER_nondet_int() != 5);
}
