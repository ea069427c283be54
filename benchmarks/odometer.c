// Only distance == 2^60 fails. No machine can run that far, so the evidence is a proof.
extern unsigned long long __VERIFIER_nondet_ulonglong(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  unsigned long long distance = __VERIFIER_nondet_ulonglong(), shown = 17;
  while (distance > 0) {
    distance--;
    shown++;
  }
  if (shown == (1ULL << 60) + 17) reach_error();
  return 0;
}
