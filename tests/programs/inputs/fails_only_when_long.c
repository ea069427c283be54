// expect: unknown
// args: --entry tally --check bounds --timeout 10 --engine symbolic
// reason: no run fails with lengths up to
int tally(const char *text) {
  static char seen[1 << 24];
  unsigned long at = 0;
  for (; text[at]; at++) seen[at] = 1;
  return seen[0];
}
