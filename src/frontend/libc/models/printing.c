/* The printf family on strings. Where an argument is indeterminate or a conversion is not modelled, the model gives way
   to the effects in the table, by returning __backwit_declined. */

enum { __backwit_declined = -2147483647 - 1 };

/* `length` counts all that is printed, of which `size - 1` bytes are kept. */
typedef struct {
  char *to;
  size_t size, length;
} __backwit_output;

/* One conversion. A precision that is not given is negative, and `size` is that of the argument. */
typedef struct {
  int is_left, has_plus, has_space, is_alternate, has_zeros, width, precision, size, is_long;
  char letter;
} __backwit_conversion;

void __backwit_put(__backwit_output *output, char c, long times) {
  for (; times > 0; times--, output->length++)
    if (output->length + 1 < output->size) output->to[output->length] = c;
}

/* Prints what comes before the `length` bytes of a field, and returns the spaces that are to come after them. */
long __backwit_open_field(__backwit_output *output, const __backwit_conversion *how, const char *prefix, long length) {
  long padding = how->width - length - (long)strlen(prefix);
  if (!how->is_left && !how->has_zeros) __backwit_put(output, ' ', padding);
  for (; *prefix; prefix++) __backwit_put(output, *prefix, 1);
  if (!how->is_left && how->has_zeros) __backwit_put(output, '0', padding);
  return how->is_left ? padding : 0;
}

const char *__backwit_sign(const __backwit_conversion *how, int is_negative) {
  return is_negative ? "-" : how->has_plus ? "+" : how->has_space ? " " : "";
}

void __backwit_put_text(__backwit_output *output, __backwit_conversion *how, const char *prefix, const char *text,
                        long length) {
  how->has_zeros = 0;
  long after = __backwit_open_field(output, how, prefix, length);
  for (long i = 0; i < length; i++) __backwit_put(output, text[i], 1);
  __backwit_put(output, ' ', after);
}

void __backwit_put_integer(__backwit_output *output, __backwit_conversion *how, unsigned long long bits) {
  int is_signed = how->letter == 'd' || how->letter == 'i', spare = 64 - 8 * how->size;
  int is_negative = is_signed && (long long)(bits << spare) < 0;
  unsigned long long value = (is_negative ? -bits : bits) << spare >> spare;
  unsigned base = how->letter == 'o' ? 8 : (how->letter | 32) == 'x' ? 16 : 10;
  const char *prefix = is_signed ? __backwit_sign(how, is_negative) : "";
  if (how->is_alternate && base == 16 && value != 0) prefix = how->letter == 'x' ? "0x" : "0X";
  char digits[22];
  int count = 0;
  for (; value > 0; value /= base) digits[count++] = (how->letter == 'X' ? "0123456789ABCDEF" : "0123456789abcdef")[value % base];
  int least = how->precision < 0 ? 1 : how->precision;
  if (how->is_alternate && base == 8 && least <= count) least = count + 1;
  int zeros = least > count ? least - count : 0;
  if (how->precision >= 0) how->has_zeros = 0;
  long after = __backwit_open_field(output, how, prefix, zeros + count);
  __backwit_put(output, '0', zeros);
  while (count > 0) __backwit_put(output, digits[--count], 1);
  __backwit_put(output, ' ', after);
}

/* Prints the digits before position `point`, then `decimals` more, then an exponent if `letter` is not zero. */
void __backwit_put_digits(__backwit_output *output, const __backwit_conversion *how, const char *sign,
                          const __backwit_decimal *number, int point, int decimals, char letter) {
  int exponent = number->count > 0 ? number->point - 1 : 0, magnitude = exponent < 0 ? -exponent : exponent;
  int whole = point > 0 ? point : 1, has_point = decimals > 0 || how->is_alternate;
  int exponent_length = !letter ? 0 : magnitude < 100 ? 4 : 5;
  long after = __backwit_open_field(output, how, sign, (long)whole + has_point + decimals + exponent_length);
  for (int i = point - whole; i < point; i++) __backwit_put(output, '0' + __backwit_digit(number, i), 1);
  __backwit_put(output, '.', has_point);
  for (int i = 0; i < decimals; i++) __backwit_put(output, '0' + __backwit_digit(number, point + i), 1);
  if (letter) {
    __backwit_put(output, letter, 1);
    __backwit_put(output, exponent < 0 ? '-' : '+', 1);
    __backwit_put(output, '0' + magnitude / 100, magnitude >= 100);
    __backwit_put(output, '0' + magnitude / 10 % 10, 1);
    __backwit_put(output, '0' + magnitude % 10, 1);
  }
  __backwit_put(output, ' ', after);
}

void __backwit_put_float(__backwit_output *output, __backwit_conversion *how, double x) {
  const char *sign = __backwit_sign(how, __builtin_signbit(x) != 0);
  int is_capital = !(how->letter & 32), style = how->letter | 32;
  if (!__builtin_isfinite(x)) {
    __backwit_put_text(output, how, sign, x != x ? (is_capital ? "NAN" : "nan") : (is_capital ? "INF" : "inf"), 3);
    return;
  }
  __backwit_decimal number;
  __backwit_to_decimal(&number, x);
  int decimals = how->precision < 0 ? 6 : how->precision;
  if (style == 'g' && decimals > 0) decimals--;
  __backwit_round(&number, decimals + (style == 'f' ? number.point : 1));
  if (number.count == 0) number.point = 1;
  int has_exponent = style == 'e' || (style == 'g' && (number.point < -3 || number.point > decimals + 1));
  int point = has_exponent ? 1 : number.point;
  if (style == 'g') decimals = (how->is_alternate ? decimals + 1 : number.count) - point;
  __backwit_put_digits(output, how, sign, &number, point, decimals > 0 ? decimals : 0,
                       !has_exponent ? 0 : is_capital ? 'E' : 'e');
}

/* Reads a modifier such as `ll`, and the letter after it. */
const char *__backwit_read_modifier(__backwit_conversion *how, const char *at) {
  how->size = sizeof(int);
  how->is_long = *at == 'l';
  if (at[0] == 'h') how->size = at[1] == 'h' ? 1 : 2;
  if (*at == 'l' || *at == 'z' || *at == 't') how->size = sizeof(long);
  if (*at == 'j' || *at == 'q' || *at == 'L' || (at[0] == 'l' && at[1] == 'l')) how->size = 8, how->is_long = 2;
  while (*at && strchr("hlztjqL", *at)) at++;
  how->letter = *at;
  return *at ? at + 1 : at;
}

/* Reads what follows a `%`, and takes the arguments that a `*` asks for. */
const char *__backwit_read_conversion(__backwit_conversion *how, const char *at, __builtin_va_list *list) {
  *how = (__backwit_conversion){.precision = -1};
  for (; *at && strchr("-+ #0", *at); at++) {
    how->is_left |= *at == '-';
    how->has_plus |= *at == '+';
    how->has_space |= *at == ' ';
    how->is_alternate |= *at == '#';
    how->has_zeros |= *at == '0';
  }
  if (*at == '*') {
    how->width = __builtin_va_arg(*list, int);
    if (how->width < 0) how->is_left = 1, how->width = -how->width;
    at++;
  }
  for (; isdigit(*at); at++) how->width = 10 * how->width + (*at - '0');
  if (at[0] == '.' && at[1] == '*') {
    how->precision = __builtin_va_arg(*list, int);
    at += 2;
  } else if (*at == '.') {
    how->precision = 0;
    for (at++; isdigit(*at); at++) how->precision = 10 * how->precision + (*at - '0');
  }
  return __backwit_read_modifier(how, at);
}

void __backwit_store_integer(void *to, int size, unsigned long long value) {
  if (size == 1) *(char *)to = value;
  else if (size == 2) *(short *)to = value;
  else if (size == 4) *(int *)to = value;
  else *(long long *)to = value;
}

/* Returns whether it could. */
int __backwit_convert(__backwit_output *output, __backwit_conversion *how, __builtin_va_list *list) {
  if (how->letter == '%') {
    __backwit_put(output, '%', 1);
  } else if (how->letter == 'n') {
    __backwit_store_integer(__builtin_va_arg(*list, void *), how->size, output->length);
  } else if (how->letter == 'c' && !how->is_long) {
    char c = __builtin_va_arg(*list, int);
    __backwit_put_text(output, how, "", &c, 1);
  } else if (how->letter == 's' && !how->is_long) {
    const char *text = __builtin_va_arg(*list, const char *);
    if (!__backwit_is_concrete(text)) return 0;
    long length = 0;
    for (; how->precision < 0 || length < how->precision; length++) {
      if (!__backwit_is_concrete(text[length])) return 0;
      if (!text[length]) break;
    }
    __backwit_put_text(output, how, "", text, length);
  } else if (how->letter && strchr("diuoxX", how->letter)) {
    unsigned long long bits = how->size == 8 ? __builtin_va_arg(*list, unsigned long long) : __builtin_va_arg(*list, unsigned);
    if (!__backwit_is_concrete(bits)) return 0;
    __backwit_put_integer(output, how, bits);
  } else if (how->letter && strchr("fFeEgG", how->letter) && how->is_long < 2) {
    double x = __builtin_va_arg(*list, double);
    if (!__backwit_is_concrete(x)) return 0;
    __backwit_put_float(output, how, x);
  } else {
    return 0;
  }
  return 1;
}

int __backwit_print(char *to, size_t size, const char *format, __builtin_va_list arguments) {
  __backwit_output output = {to, size, 0};
  __backwit_conversion how;
  __builtin_va_list list;
  __builtin_va_copy(list, arguments);
  while (*format) {
    if (*format != '%') {
      __backwit_put(&output, *format++, 1);
      continue;
    }
    format = __backwit_read_conversion(&how, format + 1, &list);
    if (!__backwit_convert(&output, &how, &list)) return __backwit_declined;
  }
  if (size > 0) to[output.length < size ? output.length : size - 1] = 0;
  return output.length;
}

/* Reads the strings that a format prints, and writes what its `%n` do. */
void __backwit_visit_arguments(const char *format, __builtin_va_list arguments) {
  __backwit_conversion how;
  __builtin_va_list list;
  __builtin_va_copy(list, arguments);
  while (*format) {
    if (*format++ != '%') continue;
    format = __backwit_read_conversion(&how, format, &list);
    if (how.letter == '%' || how.letter == 'm') continue;
    if (how.letter == 'n') __backwit_forget(__builtin_va_arg(list, void *), how.size);
    else if (how.letter == 's' && !how.is_long) strnlen(__builtin_va_arg(list, const char *), how.precision);
    else if (how.letter && strchr("diuoxX", how.letter) && how.size == 8) __builtin_va_arg(list, long long);
    else if (how.letter && strchr("diuoxXcp", how.letter)) __builtin_va_arg(list, int);
    else if (!how.letter || !strchr("fFeEgGaA", how.letter)) __backwit_give_up("this conversion in a format");
    else if (how.is_long == 2) __builtin_va_arg(list, long double);
    else __builtin_va_arg(list, double);
  }
}
