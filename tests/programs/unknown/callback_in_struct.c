// expect: unknown
// args: --timeout 2 --no-replay
#include <signal.h>
#include "../verifier.h"
static void on_signal(int number) { reach_error(); }
int main(void) {
  struct sigaction action = {.sa_handler = on_signal};
  sigaction(SIGUSR1, &action, 0);
  raise(SIGUSR1);
}
