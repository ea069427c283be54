// From 2^24 on, adding 1 to a float may leave it unchanged.
extern float __VERIFIER_nondet_float(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  float x = __VERIFIER_nondet_float();
  if (x > 0 && x < 1e8f && x + 1.0f == x) reach_error();
  return 0;
}
