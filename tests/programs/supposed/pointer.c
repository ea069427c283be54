// expect: false
// args: --property valid-memsafety
// property: valid-deref
// says: `cursor`
int main(void) {
  char *cursor;
  return *cursor;
}
