// expect: false
// args: --entry reset --check bounds
// says: reset(NULL)
void reset(int *counter) {
  *counter = 0;
  if (!counter) return;
}
