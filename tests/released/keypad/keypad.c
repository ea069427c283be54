// Four different keys have to be pressed in order.
extern int __VERIFIER_nondet_int(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  static const int code[4] = {7919, -104729, 1299709, 15485863};
  int matched = 0;
  for (int presses = 0; presses < 6; presses++) {
    matched = __VERIFIER_nondet_int() == code[matched] ? matched + 1 : 0;
    if (matched == 4) reach_error();
  }
  return 0;
}
