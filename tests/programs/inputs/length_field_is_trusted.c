// expect: false
// args: --entry last_option --check all
// args: --entry last_option --check all --no-replay
// property: bounds
// says: a read past the end of `packet`
// says: `packet` points to `size` bytes
int last_option(const unsigned char *packet, unsigned size) {
  if (size < 3 || packet[0] != 0x52 || packet[1] > size - 2) return -1;
  return packet[2 + packet[1]];
}
