// expect: false
// property: termination
// args: --entry skip --check hang
// says: skip("#
const char *skip(const char *text) {
  while (*text == ' ' || *text == '#')
    if (*text == ' ') text++;
  return text;
}
