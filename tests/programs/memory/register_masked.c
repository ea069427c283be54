// expect: true
// args: --entry poll --volatile-inputs --check bounds
// silent on: volatile
#include <assert.h>
#define STATUS (*(volatile unsigned *)0x40020004)
void poll(void) {
  STATUS = 0;
  unsigned code = STATUS & 7;
  assert(code < 8);
}
