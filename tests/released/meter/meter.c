// Only ticks == 123703701 fails, after as many turns.
extern unsigned __VERIFIER_nondet_uint(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  unsigned ticks = __VERIFIER_nondet_uint();
  unsigned long long reading = 5;
  for (unsigned i = 0; i < ticks; i++) reading += 3;
  if (reading == 371111108) reach_error();
  return 0;
}
