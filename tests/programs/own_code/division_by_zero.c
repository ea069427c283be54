// The guard tests the wrong value.
// expect: false
// args: --entry slope --check division-by-zero
// evidence: execution

unsigned slope(unsigned rise, unsigned from, unsigned to) { return to == 0 ? 0 : rise / (to - from); }
