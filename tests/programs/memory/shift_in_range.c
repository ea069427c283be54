// expect: true
// args: --entry scale --check shift
unsigned scale(unsigned long places) { return 1u << (places & 31); }
