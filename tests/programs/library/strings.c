// The string functions, on a string with an input in it.
// expect: false
// args: --data-model ILP32
// args: --data-model LP64
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include "../verifier.h"

int main(void) {
  char text[12], digit[2] = {__VERIFIER_nondet_char()};
  strcat(strcpy(text, "key=4"), digit);
  REQUIRE(strlen(text) == 6 && strncmp(text, "keys", 3) == 0 && strcmp(text, "kez") < 0);
  REQUIRE(atoi(strchr(text, '=') + 1) == 47 && isdigit(text[5]) && toupper(text[0]) == 'K');
  reach_error();
}
