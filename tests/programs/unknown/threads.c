// Ignoring the thread would give a wrong TRUE.
// expect: unknown
// args: --timeout 2
// reason: pthread_create
#include <pthread.h>
#include "../verifier.h"

static int shared;
static void *work(void *unused) { shared = 1; return unused; }
int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, work, 0);
  pthread_join(thread, 0);
  ASSERT(shared == 0);
}
