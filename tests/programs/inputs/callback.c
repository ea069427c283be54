// expect: false
// args: --entry each --check division-by-zero
// says: `weigh` does nothing and returns 0
int each(int value, int (*weigh)(void *, int), void *context) { return value / weigh(context, value); }
