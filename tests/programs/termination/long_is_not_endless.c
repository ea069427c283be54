// expect: true
// args: --property termination
int main(void) {
  for (unsigned long long at = 1; at != 0; at++) {}
}
