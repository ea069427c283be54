// expect: unknown
// args: --property termination --timeout 2
// reason: signed overflow
int main(void) {
  for (int bit = 1; bit > 0; bit += bit) {}
}
