// No item is larger than the maximum.
extern int __VERIFIER_nondet_int(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  int items[5];
  for (int i = 0; i < 5; i++) items[i] = __VERIFIER_nondet_int();
  int maximum = items[0];
  for (int i = 1; i < 5; i++)
    if (items[i] > maximum) maximum = items[i];
  for (int i = 0; i < 5; i++)
    if (items[i] > maximum) reach_error();
  return 0;
}
