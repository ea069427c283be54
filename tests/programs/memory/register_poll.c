// expect: false
// args: --entry poll --volatile-inputs
#include <assert.h>
struct port { volatile unsigned control, status; volatile unsigned ready : 1; };
static struct port *const port = (struct port *)0xE000E010;
void poll(void) {
  port->control |= 1;
  while (!port->ready) {}
  assert(port->status != 0xBEEF);
}
