// expect: true
// says: one thread
#include <stdatomic.h>
#include "../verifier.h"
static atomic_uint users;
int main(void) {
  unsigned start = __VERIFIER_nondet_uint(), expected = start;
  atomic_store(&users, start);
  users++;
  ASSERT(!atomic_compare_exchange_strong(&users, &expected, 0) && expected == start + 1);
  ASSERT(atomic_fetch_sub(&users, 1) == start + 1 && users == start);
}
