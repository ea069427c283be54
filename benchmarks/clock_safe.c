// The minutes stay below 60.
extern unsigned __VERIFIER_nondet_uint(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  unsigned ticks = __VERIFIER_nondet_uint(), minutes = 0;
  for (unsigned t = 0; t < ticks; t++) {
    if (++minutes == 60) minutes = 0;
  }
  if (minutes >= 60) reach_error();
  return 0;
}
