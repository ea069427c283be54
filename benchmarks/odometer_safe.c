// What is left and what is shown always add up to the distance.
extern unsigned long long __VERIFIER_nondet_ulonglong(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  unsigned long long distance = __VERIFIER_nondet_ulonglong(), left = distance, shown = 0;
  while (left > 0) {
    left--;
    shown++;
  }
  if (shown != distance) reach_error();
  return 0;
}
