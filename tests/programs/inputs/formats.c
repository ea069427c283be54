// expect: false
// args: --entry unpack --check overflow
// says: unpack("
#include <stdarg.h>

void unpack(const char *text, const char *format, ...) {
  va_list list;
  va_start(list, format);
  for (; *format; format++) {
    int *value = va_arg(list, int *);
    for (*value = 0; *format == 'd' && *text >= '0' && *text <= '9'; text++) *value = *value * 10 + (*text - '0');
  }
  va_end(list);
}
