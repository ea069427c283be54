// The sequence number wraps around; only packets == 294967338 ends on 42.
extern unsigned __VERIFIER_nondet_uint(void);
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  unsigned packets = __VERIFIER_nondet_uint(), sequence = 4000000000u;
  for (unsigned sent = 0; sent < packets; sent++) sequence++;
  if (sequence == 42) reach_error();
  return 0;
}
