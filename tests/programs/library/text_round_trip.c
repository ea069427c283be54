// expect: true
// args:
// args: --no-replay
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "../verifier.h"
static char line[40];
static int note(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  return vsnprintf(line, sizeof line, format, arguments);
}
int main(void) {
  char unit[4], *end;
  int channel;
  ASSERT(note("%03d %s %.2f!", 7, "mV", 2.675) == 12 && strcmp(line, "007 mV 2.67!") == 0);
  ASSERT(sscanf(line, "%d %3s", &channel, unit) == 2 && channel == 7 && unit[1] == 'V');
  ASSERT(strtod(line + 6, &end) == 2.67 && *end == '!' && div(-7, 2).rem == -1);
}
