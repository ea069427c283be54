// The first n odd numbers add up to n squared, also modulo 2^32.
extern unsigned __VERIFIER_nondet_uint(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  unsigned n = __VERIFIER_nondet_uint(), sum = 0;
  for (unsigned i = 0; i < n; i++) sum += 2 * i + 1;
  if (sum != n * n) reach_error();
  return 0;
}
