// Only the least int has no absolute value.
// expect: false
// args: --entry magnitude --check overflow
// args: --entry magnitude --property no-overflow
// evidence: execution

int magnitude(int x) { return x < 0 ? -x : x; }
