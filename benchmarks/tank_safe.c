// The tank drains no longer than it filled, so the level is never negative.
extern int __VERIFIER_nondet_int(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  int turns = __VERIFIER_nondet_int(), level = 0;
  if (turns > 60000000) return 0;
  for (int t = 0; t < turns; t++) {
    if (t < 30000000) level += 1;
    else level -= 1;
  }
  if (level < 0) reach_error();
  return 0;
}
