// expect: false
// args:
// args: --no-replay
#include <assert.h>
#include <stdio.h>

int main(void) {
  int day, month;
  char word[4];
  if (scanf("%d/%d %3s", &day, &month, word) == 3 && getchar() == '!') assert(day != 29 || month != 2022);
}
