// expect: false
// args: --entry last --check bounds
// says: `id` points to 6 bytes
typedef unsigned char address[6];

int last(const address id) { return id[5] == 0xfe ? id[6] : 0; }
