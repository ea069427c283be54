// The Gray codes of neighbouring numbers differ in exactly one bit.
extern unsigned __VERIFIER_nondet_uint(void);
extern void abort(void);
void reach_error(void) { abort(); }

static unsigned gray(unsigned n) { return n ^ (n >> 1); }

int main(void) {
  unsigned n = __VERIFIER_nondet_uint(), change = gray(n) ^ gray(n + 1);
  if (change == 0 || (change & (change - 1)) != 0) reach_error();
  return 0;
}
