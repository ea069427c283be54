// With the right guards, no check fails.
// expect: true
// args: --entry share --check overflow --check division-by-zero --check bounds

int shares[64];
void share(int at, int amount) {
  if (at >= 0 && at < 64) shares[at] = amount / (at + 1);
}
