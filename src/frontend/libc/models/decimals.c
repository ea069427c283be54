/* Exact conversion between binary and decimal fractions, by schoolbook arithmetic on a row of decimal digits. */

/* The number is 0.d1 d2 ... times ten to the power `point`, with no zero at either end of the digits. No double needs
   more than 770 of them; `is_cut` says that later ones of a longer text were not all zero. */
typedef struct {
  unsigned char digits[1500];
  int count, point, is_cut;
} __backwit_decimal;

void __backwit_trim(__backwit_decimal *number) {
  while (number->count > 0 && number->digits[number->count - 1] == 0) number->count--;
}

void __backwit_append_digit(__backwit_decimal *number, int digit) {
  enum { ROOM = 1100 };
  if (number->count == 0 && digit == 0) number->point--;
  else if (number->count < ROOM) number->digits[number->count++] = digit;
  else number->is_cut |= digit != 0;
}

void __backwit_multiply(__backwit_decimal *number, unsigned long long factor) {
  unsigned long long carry = 0;
  for (int i = number->count - 1; i >= 0; i--) {
    carry += number->digits[i] * factor;
    number->digits[i] = carry % 10;
    carry /= 10;
  }
  for (; carry > 0; carry /= 10) {
    __builtin_memmove(number->digits + 1, number->digits, number->count);
    number->digits[0] = carry % 10;
    number->count++;
    number->point++;
  }
  __backwit_trim(number);
}

void __backwit_divide(__backwit_decimal *number, unsigned long long divisor) {
  unsigned long long rest = 0;
  int count = number->count;
  number->count = 0;
  for (int i = 0; i < count || rest > 0; i++) {
    rest = 10 * rest + (i < count ? number->digits[i] : 0);
    __backwit_append_digit(number, rest / divisor);
    rest %= divisor;
  }
  __backwit_trim(number);
}

/* Multiplies by two to the power `bits`. */
void __backwit_shift(__backwit_decimal *number, int bits) {
  enum { MOST_AT_ONCE = 56 };
  for (; bits > MOST_AT_ONCE; bits -= MOST_AT_ONCE) __backwit_multiply(number, 1ull << MOST_AT_ONCE);
  for (; bits < -MOST_AT_ONCE; bits += MOST_AT_ONCE) __backwit_divide(number, 1ull << MOST_AT_ONCE);
  if (bits > 0) __backwit_multiply(number, 1ull << bits);
  if (bits < 0) __backwit_divide(number, 1ull << -bits);
}

int __backwit_digit(const __backwit_decimal *number, int index) {
  return index >= 0 && index < number->count ? number->digits[index] : 0;
}

/* Keeps so many digits, rounding to nearest and a tie to even. */
void __backwit_round(__backwit_decimal *number, int kept) {
  if (kept >= number->count) return;
  int next = __backwit_digit(number, kept);
  int is_tie = next == 5 && kept + 1 == number->count && !number->is_cut;
  int goes_up = is_tie ? __backwit_digit(number, kept - 1) & 1 : next >= 5;
  number->count = kept < 0 ? 0 : kept;
  if (goes_up) {
    while (number->count > 0 && number->digits[number->count - 1] == 9) number->count--;
    if (number->count > 0) {
      number->digits[number->count - 1]++;
    } else {
      number->digits[number->count++] = 1;
      number->point++;
    }
  }
  __backwit_trim(number);
}

/* The magnitude of a finite double. */
void __backwit_to_decimal(__backwit_decimal *number, double x) {
  union { double value; unsigned long long bits; } parts = {x};
  int exponent = parts.bits >> 52 & 0x7FF;
  unsigned long long significand = (parts.bits & ((1ull << 52) - 1)) | (unsigned long long)(exponent != 0) << 52;
  number->digits[0] = 1;
  number->count = number->point = 1;
  number->is_cut = 0;
  __backwit_multiply(number, significand);
  __backwit_shift(number, (exponent ? exponent : 1) - 1075);
}

/* Both the digits and the power of ten are exact doubles, so one operation rounds them correctly (Clinger). */
int __backwit_is_short(const __backwit_decimal *number) {
  enum { EXACT_DIGITS = 15, EXACT_POWERS = 22 };
  int power = number->point - number->count;
  return number->count <= EXACT_DIGITS && power >= -EXACT_POWERS && power <= EXACT_POWERS;
}

double __backwit_from_short(const __backwit_decimal *number) {
  long long whole = 0;
  for (int i = 0; i < number->count; i++) whole = 10 * whole + number->digits[i];
  int power = number->point - number->count;
  double scale = 1;
  for (int i = power < 0 ? -power : power; i > 0; i--) scale *= 10;
  return power < 0 ? whole / scale : whole * scale;
}

/* The nearest binary number with so many bits, whose last is worth at least two to the power `least`. */
double __backwit_from_decimal(__backwit_decimal *number, int precision, int least) {
  enum { BEYOND_EVERY_DOUBLE = 330 };
  if (number->count == 0 || number->point < -BEYOND_EVERY_DOUBLE) return 0;
  if (number->point > BEYOND_EVERY_DOUBLE) return __builtin_inf();
  if (precision == 53 && __backwit_is_short(number)) return __backwit_from_short(number);
  int exponent = 0;
  while (number->point > 0) {
    int bits = 3 * number->point;
    __backwit_shift(number, -bits);
    exponent += bits;
  }
  while (number->point < 0 || number->digits[0] < 5) {
    int bits = number->point < 0 ? -3 * number->point : 1;
    __backwit_shift(number, bits);
    exponent -= bits;
  }
  int last = exponent - precision < least ? least : exponent - precision;
  __backwit_shift(number, exponent - last);
  __backwit_round(number, number->point);
  unsigned long long whole = 0;
  for (int i = 0; i < number->point; i++) whole = 10 * whole + __backwit_digit(number, i);
  double value = whole;
  for (; last > 0; last--) value *= 2;
  for (; last < 0; last++) value /= 2;
  return value;
}

/* Reads digits with a point and an exponent, and returns where they end, or null if there are none. */
const char *__backwit_read_decimal(__backwit_decimal *number, const char *at) {
  enum { HUGE_EXPONENT = 100000 };
  int has_digits = 0, has_point = 0;
  number->count = number->point = number->is_cut = 0;
  for (; isdigit(*at) || (*at == '.' && !has_point); at++) {
    if (*at == '.') {
      has_point = 1;
      continue;
    }
    has_digits = 1;
    number->point += !has_point;
    __backwit_append_digit(number, *at - '0');
  }
  __backwit_trim(number);
  if (!has_digits) return 0;
  if ((*at | 32) != 'e') return at;
  int has_sign = at[1] == '-' || at[1] == '+', exponent = 0;
  const char *digit = at + 1 + has_sign;
  if (!isdigit(*digit)) return at;
  for (; isdigit(*digit); digit++)
    if (exponent < HUGE_EXPONENT) exponent = 10 * exponent + (*digit - '0');
  number->point += at[1] == '-' ? -exponent : exponent;
  return digit;
}

double __backwit_to_float(const char *text, char **end, int is_single) {
  enum { ERANGE = 34 };
  if (!__backwit_is_concrete(*text)) {
    size_t length = __backwit_checks_bounds() || end ? strlen(text) : 0;
    if (end) *end = (char *)text + __backwit_any_size() % (length + 1);
    __backwit_forget(&error_number, sizeof error_number);
    return __backwit_any_double();
  }
  const char *at = text;
  while (isspace(*at)) at++;
  int is_negative = *at == '-';
  if (*at == '-' || *at == '+') at++;
  if (at[0] == '0' && (at[1] | 32) == 'x') __backwit_give_up("reading a hexadecimal fraction");
  double value = 0;
  if (strncasecmp(at, "inf", 3) == 0) {
    value = __builtin_inf();
    at += strncasecmp(at, "infinity", 8) == 0 ? 8 : 3;
  } else if (strncasecmp(at, "nan", 3) == 0) {
    value = __builtin_nan("");
    at += 3;
    if (*at == '(') __backwit_give_up("reading the payload of a NaN");
  } else {
    __backwit_decimal number;
    at = __backwit_read_decimal(&number, at);
    if (!at) return end ? *end = (char *)text : 0, 0;
    int is_zero = number.count == 0;
    value = is_single ? (float)__backwit_from_decimal(&number, 24, -149) : __backwit_from_decimal(&number, 53, -1074);
    if (__builtin_isinf(value) || (value == 0 && !is_zero)) error_number = ERANGE;
    else if (value <= (is_single ? 0x1p-126 : 0x1p-1022) && !is_zero) __backwit_forget(&error_number, sizeof error_number);
  }
  if (end) *end = (char *)at;
  return is_negative ? -value : value;
}

double strtod(const char *text, char **end) { return __backwit_to_float(text, end, 0); }

float strtof(const char *text, char **end) { return __backwit_to_float(text, end, 1); }

double atof(const char *text) { return __backwit_to_float(text, 0, 0); }
