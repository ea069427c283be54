// Minutes carry into hours; only ticks == 7407437 shows 123457:17.
extern unsigned __VERIFIER_nondet_uint(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  unsigned ticks = __VERIFIER_nondet_uint(), minutes = 0, hours = 0;
  for (unsigned t = 0; t < ticks; t++) {
    if (++minutes == 60) {
      minutes = 0;
      hours++;
    }
  }
  if (hours == 123457 && minutes == 17) reach_error();
  return 0;
}
