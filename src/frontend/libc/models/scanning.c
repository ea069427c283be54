/* sscanf. It gives way to the effects in the table as the printf family does. */

/* Copies the start of a text, so that what reads a number from it stays within a field's width. */
int __backwit_copy_field(char *field, size_t room, const char *text, int width) {
  size_t length = strnlen(text, width > 0 && width < room ? width : room - 1);
  __builtin_memcpy(field, text, length);
  field[length] = 0;
  return length;
}

/* Each of these returns how many bytes match, and stores their value unless `to` is null. */
int __backwit_scan_number(const __backwit_conversion *how, const char *text, void *to) {
  char field[128], *end;
  __backwit_copy_field(field, sizeof field, text, how->width);
  const char *unsigned_part = field + (*field == '-' || *field == '+');
  int is_float = strchr("fFeEgGaA", how->letter) != 0;
  unsigned long long bits = 0;
  double value = 0;
  if (is_float) value = __backwit_to_float(field, &end, !how->is_long);
  else if (how->letter == 'd' || how->letter == 'i')
    bits = __backwit_to_integer(field, &end, how->letter == 'd' ? 10 : 0, how->size == 8 ? -1ull / 2 : -1ul / 2, 1);
  else
    bits = __backwit_to_integer(field, &end, how->letter == 'u' ? 10 : how->letter == 'o' ? 8 : 16,
                                how->size == 8 ? -1ull : -1ul, 0);
  int length = 0;
  while (field + length != end) length++;
  /* The library takes the start of a longer form, such as `0x` or `1e`, even if the rest does not follow. */
  int breaks_off = (*end | 32) == 'x' ? end == unsigned_part + 1 && how->letter != 'd' && how->letter != 'u'
                                      : is_float && length > 0 && ((*end | 32) == 'e' || (*end | 32) == 'i');
  if (breaks_off || length == sizeof field - 1 || (is_float && how->is_long == 2)) return __backwit_declined;
  if (length == 0 || !to) return length;
  if (!is_float) __backwit_store_integer(to, how->size, bits);
  else if (how->is_long) *(double *)to = value;
  else *(float *)to = value;
  return length;
}

/* `set` points just past the `[`. Returns the bytes up to the `]`, or 0 if there is none. */
int __backwit_set_length(const char *set) {
  int length = *set == '^';
  if (!set[length++]) return 0;
  while (set[length] && set[length] != ']') length++;
  return set[length] ? length : 0;
}

int __backwit_is_in_set(const unsigned char *set, int length, unsigned char c) {
  int is_negated = *set == '^';
  for (int at = is_negated; at < length; at++) {
    int is_range = set[at] == '-' && at != is_negated && at + 1 != length && set[at - 1] <= set[at + 1];
    if (is_range ? set[at - 1] <= c && c <= set[at + 1] : set[at] == c) return !is_negated;
  }
  return is_negated;
}

int __backwit_scan_text(const __backwit_conversion *how, const char *set, int set_length, const char *text, char *to) {
  int most = how->width > 0 ? how->width : how->letter == 'c' ? 1 : 2147483647, length = 0;
  for (; length < most && text[length]; length++) {
    if (how->letter == 's' && isspace(text[length])) break;
    if (how->letter == '[' && !__backwit_is_in_set((const void *)set, set_length, text[length])) break;
    if (to) to[length] = text[length];
  }
  if (to && length > 0 && how->letter != 'c') to[length] = 0;
  return length;
}

/* `*taken` becomes the number of bytes that a stream would have lost, or -1 if that is not known. */
int __backwit_scan_part(const char *text, int *taken, const char *format, __builtin_va_list arguments) {
  enum { EOF = -1 };
  __builtin_va_list list;
  __builtin_va_copy(list, arguments);
  int stored = 0, at = 0;
  while (*format) {
    int is_percent = format[0] == '%' && format[1] == '%';
    if (isspace(*format) || is_percent)
      while (isspace(text[at])) at++;
    if (isspace(*format)) {
      format++;
      continue;
    }
    if (*format != '%' || is_percent) {
      if (text[at] != *format) return *taken = at, stored == 0 && !text[at] ? EOF : stored;
      format += 1 + is_percent;
      at++;
      continue;
    }
    __backwit_conversion how = {0};
    int is_stored = *++format != '*';
    for (format += !is_stored; isdigit(*format); format++) how.width = 10 * how.width + (*format - '0');
    const char *set = format = __backwit_read_modifier(&how, format);
    int is_text = how.letter == 'c' || how.letter == 's' || how.letter == '[';
    if (!how.letter || (is_text ? how.is_long : !strchr("diuoxXnfFeEgGaA", how.letter))) return __backwit_declined;
    int set_length = how.letter == '[' ? __backwit_set_length(set) : 0;
    if (how.letter == '[' && set_length == 0) return __backwit_declined;
    void *to = is_stored ? __builtin_va_arg(list, void *) : 0;
    if (is_stored) __backwit_readable(to, 1);
    if (how.letter == 'n') {
      if (to) __backwit_store_integer(to, how.size, at);
      continue;
    }
    if (how.letter != 'c' && how.letter != '[')
      while (isspace(text[at])) at++;
    if (!text[at]) return *taken = at, stored == 0 ? EOF : stored;
    int length = is_text ? __backwit_scan_text(&how, set, set_length, text + at, to) : __backwit_scan_number(&how, text + at, to);
    /* What may start a number is gone even if no number follows. */
    *taken = !is_text && strchr(strchr("diuoxX", how.letter) ? "+-" : "+-.iInN", text[at]) ? -1 : at;
    if (length <= 0) return length == 0 ? stored : __backwit_declined;
    format += set_length + (how.letter == '[');
    at += length;
    stored += is_stored;
  }
  return *taken = at, stored;
}

int __backwit_scan(const char *text, const char *format, __builtin_va_list arguments) {
  if (!__backwit_is_concrete(text)) return __backwit_declined;
  for (size_t i = 0;; i++) {
    if (!__backwit_is_concrete(text[i])) return __backwit_declined;
    if (!text[i]) break;
  }
  int taken;
  return __backwit_scan_part(text, &taken, format, arguments);
}
