// No uninitialised value can reach the bytes of a given string.
// expect: true
// args: --entry commas --check all
unsigned long commas(const char *line) {
  unsigned long count = 0;
  while (*line) count += *line++ == ',';
  return count;
}
