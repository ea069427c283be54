// expect: false
// args: --check uninitialised
// args: --check uninitialized --data-model ILP32
// property: uninitialised
// says: uninitialised memory on the heap
#include <stdlib.h>
struct job { int id, done; };
int main(void) {
  struct job *job = malloc(sizeof *job);
  job->id = 1;
  if (job->done == 12345) return 1;
}
