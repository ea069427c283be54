// expect: false
// args: --entry terminate --check bounds
void terminate(unsigned char length) {
  char text[length];
  text[length - 1] = 0;
}
