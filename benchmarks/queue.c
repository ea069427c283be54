// The test for a full queue is off by one, so the ninth item is accepted.
extern _Bool __VERIFIER_nondet_bool(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  int size = 0;
  while (__VERIFIER_nondet_bool()) {
    if (__VERIFIER_nondet_bool()) {
      if (size <= 8) size++;
    } else if (size > 0) {
      size--;
    }
    if (size > 8) reach_error();
  }
  return 0;
}
