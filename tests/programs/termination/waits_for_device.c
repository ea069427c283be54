// Something outside may set the flag.
// expect: unknown
// args: --check hang --timeout 1
volatile int is_ready;
int main(void) {
  while (!is_ready) {}
}
