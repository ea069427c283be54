// expect: false
// args:
// args: --no-replay
#include <setjmp.h>
#include "../verifier.h"
static jmp_buf on_failure;
static void check(int size) {
  if (size > 100) longjmp(on_failure, size);
}
int main(void) {
  switch (setjmp(on_failure)) {
  case 0: check(__VERIFIER_nondet_int()); break;
  case 4242: reach_error();
  }
}
