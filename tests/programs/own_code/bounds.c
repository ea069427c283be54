// The guard is off by one.
// expect: false
// args: --entry store --check bounds
// evidence: execution

char buffer[64];
void store(int at, char value) {
  if (at >= 0 && at <= 64) buffer[at] = value;
}
