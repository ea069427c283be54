// A stride of four steps over every end that is no multiple of four, again and again.
unsigned __VERIFIER_nondet_uint(void);

int main(void) {
  unsigned end = __VERIFIER_nondet_uint() % 1000000000, at = 0;
  while (at != end) at += 4;
  return 0;
}
