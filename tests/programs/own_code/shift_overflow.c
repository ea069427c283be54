// expect: false
// args: --entry top_byte --check overflow
// evidence: execution
int top_byte(unsigned char byte) { return byte << 24; }
