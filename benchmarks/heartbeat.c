// The same byte, 0xA5, has to be read two million times in a row.
extern unsigned char __VERIFIER_nondet_uchar(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  for (int beats = 0; beats < 2000000; beats++) {
    if (__VERIFIER_nondet_uchar() != 0xA5) return 0;
  }
  reach_error();
  return 0;
}
