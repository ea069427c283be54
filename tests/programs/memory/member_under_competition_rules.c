// expect: unknown
// args: --property valid-memsafety --timeout 3
// reason: an index leaves the member `cells`
struct { int cells[2], spare; } table;
int main(void) {
  volatile int index = 2;
  return table.cells[index];
}
