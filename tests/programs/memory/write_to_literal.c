// expect: false
// args: --check bounds
// says: a write to the read-only
int main(void) {
  char *volatile name = "fixed";
  name[1] = 'o';
}
