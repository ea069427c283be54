// The distance to the end falls, and the position cannot wrap around.
unsigned __VERIFIER_nondet_uint(void);

int main(void) {
  unsigned end = __VERIFIER_nondet_uint() % 1000000000, at = 0;
  while (at < end) at += 4;
  return 0;
}
