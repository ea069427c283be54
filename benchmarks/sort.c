// The sort makes one pass too few, which shows when the least item comes last.
extern int __VERIFIER_nondet_int(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  int items[4];
  for (int i = 0; i < 4; i++) items[i] = __VERIFIER_nondet_int();
  for (int pass = 0; pass < 2; pass++)
    for (int i = 0; i < 3; i++)
      if (items[i] > items[i + 1]) {
        int larger = items[i];
        items[i] = items[i + 1];
        items[i + 1] = larger;
      }
  if (items[0] > items[1]) reach_error();
  return 0;
}
