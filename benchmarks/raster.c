// Only rows == 54321 paints the bad number of pixels, in 104 million inner turns.
extern int __VERIFIER_nondet_int(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  int rows = __VERIFIER_nondet_int(), pixels = 0;
  if (rows > 100000) return 0;
  for (int y = 0; y < rows; y++)
    for (int x = 0; x < 1920; x++) pixels++;
  if (pixels == 104296320) reach_error();
  return 0;
}
