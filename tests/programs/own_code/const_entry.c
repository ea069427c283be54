// expect: false
// args: --entry mean --check overflow
// evidence: execution
__attribute__((const)) int mean(int a, int b) { return (a + b) / 2; }
