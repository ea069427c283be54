// Multiplying by an odd number is a bijection, so exactly one key has the bad hash.
extern unsigned __VERIFIER_nondet_uint(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  unsigned hash = __VERIFIER_nondet_uint() * 2654435761u;
  hash ^= hash >> 15;
  if (hash == 0xC0FFEE42u) reach_error();
  return 0;
}
