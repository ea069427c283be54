// A counter of milliseconds overflows after 214,748,365 ticks.
extern int __VERIFIER_nondet_int(void);

int main(void) {
  int ticks = __VERIFIER_nondet_int(), milliseconds = 0;
  for (int t = 0; t < ticks; t++) milliseconds += 10;
  return milliseconds == 0;
}
