// expect: false
// args: --entry scale --check shift
// property: shift
int scale(signed char places) { return places < 20 ? 1024 >> places : 0; }
