// expect: false
// args: --check bounds
// says: EDITOR="aaaaaaaa"
#include <stdlib.h>
#include <string.h>

int main(void) {
  char editor[8] = "ed";
  if (getenv("EDITOR")) strcpy(editor, getenv("EDITOR"));
  return editor[0];
}
