
int backwit_new_file(const char *, unsigned) __asm__("memfd_create");
long backwit_write_at(int, const void *, unsigned long, long) __asm__("pwrite");
int backwit_redirect(int, int) __asm__("dup2");
int backwit_put_variable(const char *, const char *, int) __asm__("setenv");
int backwit_remove_variable(const char *) __asm__("unsetenv");

__attribute__((unused)) static void backwit_set_input(const char *text, unsigned long length) {
  int file = backwit_new_file("input", 0);
  backwit_write_at(file, text, length, 0);
  backwit_redirect(file, 0);
}

__attribute__((unused)) static void backwit_set_variable(const char *name, const char *value) {
  if (value) backwit_put_variable(name, value, 1);
  else backwit_remove_variable(name);
}
