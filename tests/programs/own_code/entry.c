// The parameters of the entry function are inputs, and the precondition names them.
// expect: false
// args: --entry receive --precondition --timeout 4
// precondition: len >= 1025 && flags == 3U
#include <assert.h>

void receive(int len, unsigned flags) {
  if (flags == 3) assert(len <= 1024);
}
