// The address sanitizer by itself lets an empty block have one byte.
// expect: false
// args: --entry first --check bounds
// evidence: execution
// says: first("", 0)
int first(const char *bytes, int count) { return bytes[0] + count; }
