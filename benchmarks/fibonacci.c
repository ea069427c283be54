// Recursion; only n == 11 gives 89.
extern int __VERIFIER_nondet_int(void);
extern void abort(void);
void reach_error(void) { abort(); }

static int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

int main(void) {
  int n = __VERIFIER_nondet_int();
  if (n >= 0 && n <= 15 && fibonacci(n) == 89) reach_error();
  return 0;
}
