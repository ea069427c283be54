// expect: true
// args: --entry length --check hang
unsigned long length(const char *text) {
  unsigned long count = 0;
  while (text[count]) count++;
  return count;
}
