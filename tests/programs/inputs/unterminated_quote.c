// expect: false
// args: --entry skip_value --check bounds
// says: skip_value("\"")
const char *skip_value(const char *text) {
  if (*text != '"') return text;
  do text++;
  while (*text != '"');
  return text + 1;
}
