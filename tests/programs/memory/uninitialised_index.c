// expect: false
// args: --check uninitialised
// says: `slot`
int table[4];
int main(void) {
  unsigned slot;
  return table[slot & 3];
}
