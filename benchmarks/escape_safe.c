// A backslash skips only a character that is not the terminator.
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

int main(void) {
  int size = __VERIFIER_nondet_int(), words = 0;
  if (size < 1) return 0;
  char *text = malloc(size);
  for (int i = 0; i < size - 1; i++) text[i] = __VERIFIER_nondet_int();
  text[size - 1] = 0;
  for (char *at = text; *at; at++) {
    if (*at == '\\' && at[1]) at++;
    words += *at == ' ';
  }
  free(text);
  return words;
}
