// The tank fills for 30 million turns and then drains; only turns == 37654321 leaves the bad level.
extern int __VERIFIER_nondet_int(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  int turns = __VERIFIER_nondet_int(), level = 0;
  if (turns < 30000000 || turns > 60000000) return 0;
  for (int t = 0; t < turns; t++) {
    if (t < 30000000) level += 2;
    else level -= 1;
  }
  if (level == 52345679) reach_error();
  return 0;
}
