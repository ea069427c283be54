// A quadratic sum; only n == 3000000 gives 4499998500000.
extern int __VERIFIER_nondet_int(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  int n = __VERIFIER_nondet_int();
  long long sum = 0;
  for (int i = 0; i < n; i++) sum += i;
  if (sum == 4499998500000LL) reach_error();
  return 0;
}
