// Wrapping around keeps an even number even.
extern _Bool __VERIFIER_nondet_bool(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  unsigned sequence = 4000000000u;
  while (__VERIFIER_nondet_bool()) sequence += 6;
  if (sequence % 2 == 1) reach_error();
  return 0;
}
