// The parser reads on when its input ends just after a separator.
// expect: false
// args: --entry sum_pairs --check bounds --engine search
// property: bounds
#include <stddef.h>

int sum_pairs(const char *text, size_t length) {
  size_t at = 0;
  int sum = 0;
  while (at + 5 <= length && text[at] == '<' && text[at + 2] == '=' && text[at + 4] == '>') {
    sum = text[at + 3];
    at += 5;
    if (at == length || text[at] != ';') break;
    if (text[++at] == ' ') at++;
  }
  return sum;
}
