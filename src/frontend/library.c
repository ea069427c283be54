/* Models of the C library, one to a paragraph, each after those that it calls. They are lowered like the user's code,
   without a preprocessor. The primitives that they rest on are in builtins.rs. */
typedef __typeof__(sizeof 0) size_t;
static int error_number;
static unsigned short character_classes[384];
static const unsigned short *class_table;
static char *untokenised;

void *calloc(size_t count, size_t size) {
  enum { ENOMEM = 12 };
  if (size != 0 && count > (size_t)-1 / size) return error_number = ENOMEM, (void *)0;
  return __builtin_memset(__builtin_malloc(count * size), 0, count * size);
}

void *realloc(void *old, size_t size) {
  if (old && size == 0) {
    __builtin_free(old);
    return 0;
  }
  void *new = __builtin_malloc(size);
  if (old) {
    size_t held = __backwit_extent(old);
    __builtin_memcpy(new, old, held < size ? held : size);
    __builtin_free(old);
  }
  return new;
}

void bzero(void *to, size_t size) { __builtin_memset(to, 0, size); }

int memcmp(const void *left, const void *right, size_t size) {
  const unsigned char *a = left, *b = right;
  for (size_t i = 0; i < size; i++)
    if (a[i] != b[i]) return a[i] - b[i];
  return 0;
}

void *memchr(const void *bytes, int wanted, size_t size) {
  const unsigned char *text = bytes;
  for (size_t i = 0; i < size; i++)
    if (text[i] == (unsigned char)wanted) return (void *)(text + i);
  return 0;
}

size_t strlen(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

size_t strnlen(const char *text, size_t most) {
  size_t length = 0;
  while (length < most && text[length]) length++;
  return length;
}

char *strcpy(char *to, const char *from) {
  for (size_t i = 0;; i++)
    if (!(to[i] = from[i])) return to;
}

char *stpcpy(char *to, const char *from) { return strcpy(to, from) + strlen(from); }

char *strncpy(char *to, const char *from, size_t size) {
  size_t i = 0;
  for (; i < size && from[i]; i++) to[i] = from[i];
  for (; i < size; i++) to[i] = 0;
  return to;
}

char *strcat(char *to, const char *from) {
  strcpy(to + strlen(to), from);
  return to;
}

char *strncat(char *to, const char *from, size_t most) {
  size_t end = strlen(to), length = strnlen(from, most);
  __builtin_memcpy(to + end, from, length);
  to[end + length] = 0;
  return to;
}

char *strdup(const char *text) { return strcpy(__builtin_malloc(strlen(text) + 1), text); }

char *strndup(const char *text, size_t most) { return strncat(calloc(strnlen(text, most) + 1, 1), text, most); }

int strncmp(const char *a, const char *b, size_t most) {
  for (size_t i = 0; i < most; i++)
    if (a[i] != b[i] || !a[i]) return (unsigned char)a[i] - (unsigned char)b[i];
  return 0;
}

int strcmp(const char *a, const char *b) { return strncmp(a, b, (size_t)-1); }

char *strchr(const char *text, int wanted) {
  for (;; text++) {
    if (*text == (char)wanted) return (char *)text;
    if (!*text) return 0;
  }
}

char *strrchr(const char *text, int wanted) {
  for (const char *found = 0;; text++) {
    if (*text == (char)wanted) found = text;
    if (!*text) return (char *)found;
  }
}

char *strstr(const char *text, const char *part) {
  for (size_t length = strlen(part);; text++) {
    if (strncmp(text, part, length) == 0) return (char *)text;
    if (!*text) return 0;
  }
}

size_t strspn(const char *text, const char *set) {
  size_t length = 0;
  while (text[length] && strchr(set, text[length])) length++;
  return length;
}

size_t strcspn(const char *text, const char *set) {
  size_t length = 0;
  while (!strchr(set, text[length])) length++;
  return length;
}

char *strpbrk(const char *text, const char *set) {
  text += strcspn(text, set);
  return *text ? (char *)text : 0;
}

char *strtok_r(char *text, const char *separators, char **rest) {
  if (!text) text = *rest;
  text += strspn(text, separators);
  char *end = text + strcspn(text, separators);
  *rest = *end ? end + 1 : end;
  if (*end) *end = 0;
  return end == text ? 0 : text;
}

char *strtok(char *text, const char *separators) {
  char *rest = untokenised, *token = strtok_r(text, separators, &rest);
  untokenised = rest;
  return token;
}

int *__errno_location(void) { return &error_number; }

int isupper(int c) { return c >= 'A' && c <= 'Z' ? 0x100 : 0; }

int islower(int c) { return c >= 'a' && c <= 'z' ? 0x200 : 0; }

int isalpha(int c) { return isupper(c) || islower(c) ? 0x400 : 0; }

int isdigit(int c) { return c >= '0' && c <= '9'; }

int isxdigit(int c) { return isdigit(c) || ((c | 32) >= 'a' && (c | 32) <= 'f') ? 0x1000 : 0; }

int isspace(int c) { return c == ' ' || (c >= 9 && c <= 13) ? 0x2000 : 0; }

int isprint(int c) { return c >= 32 && c < 127 ? 0x4000 : 0; }

int isgraph(int c) { return c > 32 && c < 127 ? 0x8000 : 0; }

int isblank(int c) { return c == ' ' || c == 9 ? 0x1 : 0; }

int iscntrl(int c) { return (c >= 0 && c < 32) || c == 127 ? 0x2 : 0; }

int isalnum(int c) { return isalpha(c) || isdigit(c) ? 0x8 : 0; }

int ispunct(int c) { return isgraph(c) && !isalnum(c) ? 0x4 : 0; }

const unsigned short **__ctype_b_loc(void) {
  for (int c = 0; c < 128 && !class_table; c++)
    character_classes[128 + c] = isupper(c) | islower(c) | isalpha(c) | isdigit(c) << 11 | isxdigit(c) | isspace(c) |
                                 isprint(c) | isgraph(c) | isblank(c) | iscntrl(c) | isalnum(c) | ispunct(c);
  class_table = character_classes + 128;
  return &class_table;
}

int toupper(int c) { return islower(c) ? c - 32 : c >= -128 && c < -1 ? c + 256 : c; }

int tolower(int c) { return isupper(c) ? c + 32 : c >= -128 && c < -1 ? c + 256 : c; }

int strncasecmp(const char *a, const char *b, size_t most) {
  for (size_t i = 0; i < most; i++) {
    int difference = tolower((unsigned char)a[i]) - tolower((unsigned char)b[i]);
    if (difference || !a[i]) return difference;
  }
  return 0;
}

int strcasecmp(const char *a, const char *b) { return strncasecmp(a, b, (size_t)-1); }

unsigned long long __backwit_to_integer(const char *text, char **end, int base, unsigned long long most, int has_sign) {
  enum { EINVAL = 22, ERANGE = 34 };
  if (base < 0 || base == 1 || base > 36) return error_number = EINVAL, 0;
  const char *at = text;
  while (isspace(*at)) at++;
  int is_negative = *at == '-', overflows = 0;
  if (*at == '-' || *at == '+') at++;
  if ((base == 0 || base == 16) && at[0] == '0' && (at[1] | 32) == 'x' && isxdigit(at[2])) at += 2, base = 16;
  if (base == 0) base = *at == '0' ? 8 : 10;
  unsigned long long value = 0, limit = most + (has_sign && is_negative);
  for (;; text = ++at) {
    unsigned digit = isdigit(*at) ? *at - '0' : isalpha(*at) ? (*at | 32) - 'a' + 10 : 36;
    if (digit >= base) break;
    overflows |= value > limit / base || value * base > limit - digit;
    value = value * base + digit;
  }
  if (end) *end = (char *)text;
  if (overflows) return error_number = ERANGE, limit;
  return is_negative ? -value : value;
}

long strtol(const char *text, char **end, int base) { return __backwit_to_integer(text, end, base, -1ul / 2, 1); }

long long strtoll(const char *text, char **end, int base) { return __backwit_to_integer(text, end, base, -1ull / 2, 1); }

unsigned long strtoul(const char *text, char **end, int base) { return __backwit_to_integer(text, end, base, -1ul, 0); }

unsigned long long strtoull(const char *text, char **end, int base) {
  return __backwit_to_integer(text, end, base, -1ull, 0);
}

long atol(const char *text) { return strtol(text, 0, 10); }

long long atoll(const char *text) { return strtoll(text, 0, 10); }

size_t __backwit_put(char *to, size_t size, size_t length, char c, size_t times) {
  for (; times; times--, length++)
    if (length + 1 < size) to[length] = c;
  return length;
}

int __backwit_format(char *to, size_t size, const char *format, __builtin_va_list list) {
  size_t length = 0;
  for (; *format; format++) {
    if (*format != '%' || *++format == '%') {
      length = __backwit_put(to, size, length, *format, 1);
      continue;
    }
    char flag = *format == '-' || *format == '0' ? *format++ : 0, digits[20];
    size_t width = 0, longs = 0, count = 0, is_negative = 0;
    while (isdigit(*format)) width = 10 * width + (*format++ - '0');
    for (; *format == 'l' || *format == 'z'; format++) longs++;
    const char *text;
    if (*format == 's') {
      count = strlen(text = __builtin_va_arg(list, const char *));
    } else if (*format == 'c') {
      digits[20 - ++count] = __builtin_va_arg(list, int);
    } else {
      int is_wide = longs == 2 || (longs == 1 && sizeof(long) == 8), is_hex = (*format | 32) == 'x';
      unsigned long long value = is_wide ? __builtin_va_arg(list, unsigned long long) : __builtin_va_arg(list, unsigned);
      is_negative = (*format == 'd' || *format == 'i') && value >> (is_wide ? 63 : 31);
      if (is_negative) value = is_wide ? -value : -(unsigned)value;
      do {
        int digit = is_hex ? value & 15 : value % 10;
        digits[20 - ++count] = digit < 10 ? '0' + digit : (*format == 'x' ? 'a' : 'A') + digit - 10;
      } while (value = is_hex ? value >> 4 : value / 10);
    }
    if (*format != 's') text = digits + 20 - count;
    size_t padding = width > count + is_negative ? width - count - is_negative : 0;
    if (!flag) length = __backwit_put(to, size, length, ' ', padding);
    length = __backwit_put(to, size, length, '-', is_negative);
    if (flag == '0') length = __backwit_put(to, size, length, '0', padding);
    for (size_t i = 0; i < count; i++) length = __backwit_put(to, size, length, text[i], 1);
    if (flag == '-') length = __backwit_put(to, size, length, ' ', padding);
  }
  if (size) to[length < size ? length : size - 1] = 0;
  return length;
}

int __backwit_snprintf(char *to, size_t size, const char *format, ...) {
  __builtin_va_list list;
  __builtin_va_start(list, format);
  return __backwit_format(to, size, format, list);
}

int __backwit_sprintf(char *to, const char *format, ...) {
  __builtin_va_list list;
  __builtin_va_start(list, format);
  return __backwit_format(to, (size_t)-1, format, list);
}

int atoi(const char *text) {
  while (isspace(*text)) text++;
  int sign = *text == '-' ? -1 : 1, value = 0;
  if (*text == '-' || *text == '+') text++;
  while (isdigit(*text)) value = 10 * value + sign * (*text++ - '0');
  return value;
}

int abs(int x) { return x < 0 ? -x : x; }

long labs(long x) { return x < 0 ? -x : x; }

long long llabs(long long x) { return x < 0 ? -x : x; }

unsigned short __builtin_bswap16(unsigned short x) { return x >> 8 | x << 8; }

unsigned __builtin_bswap32(unsigned x) { return (unsigned)__builtin_bswap16(x) << 16 | __builtin_bswap16(x >> 16); }

unsigned long long __builtin_bswap64(unsigned long long x) {
  return (unsigned long long)__builtin_bswap32(x) << 32 | __builtin_bswap32(x >> 32);
}

unsigned short htons(unsigned short x) { return __builtin_bswap16(x); }

unsigned short ntohs(unsigned short x) { return __builtin_bswap16(x); }

unsigned htonl(unsigned x) { return __builtin_bswap32(x); }

unsigned ntohl(unsigned x) { return __builtin_bswap32(x); }

int __builtin_popcountll(unsigned long long x) {
  int count = 0;
  for (; x; x &= x - 1) count++;
  return count;
}

int __builtin_popcount(unsigned x) { return __builtin_popcountll(x); }

int __builtin_popcountl(unsigned long x) { return __builtin_popcountll(x); }

int __builtin_ctzll(unsigned long long x) {
  if (!x) __builtin_unreachable();
  return __builtin_popcountll(~x & (x - 1));
}

int __builtin_ctz(unsigned x) { return __builtin_ctzll(x); }

int __builtin_ctzl(unsigned long x) { return __builtin_ctzll(x); }

int ffs(int x) { return x ? __builtin_ctz(x) + 1 : 0; }

int __builtin_clzll(unsigned long long x) {
  if (!x) __builtin_unreachable();
  int count = 64;
  for (; x; x >>= 1) count--;
  return count;
}

int __builtin_clz(unsigned x) { return __builtin_clzll(x) - 32; }

int __builtin_clzl(unsigned long x) { return __builtin_clzll(x) - (64 - 8 * sizeof x); }

int isnan(double x) { return x != x; }

int __builtin_isinf_sign(double x) { return x == __builtin_inf() ? 1 : x == -__builtin_inf() ? -1 : 0; }

int isinf(double x) { return __builtin_isinf_sign(x); }

int isfinite(double x) { return __builtin_fabs(x) < __builtin_inf(); }

int signbit(double x) { return __backwit_bits(x) < 0; }

int isunordered(double x, double y) { return x != x || y != y; }

int isgreater(double x, double y) { return x > y; }

int isgreaterequal(double x, double y) { return x >= y; }

int isless(double x, double y) { return x < y; }

int islessequal(double x, double y) { return x <= y; }

int islessgreater(double x, double y) { return x < y || x > y; }

int __backwit_fpclassify(int nan, int infinite, int normal, int subnormal, int zero, double x) {
  return x != x ? nan : isinf(x) ? infinite : x == 0 ? zero : __builtin_fabs(x) < 0x1p-1022 ? subnormal : normal;
}

int __backwit_isnormal(double x) { return __backwit_fpclassify(0, 0, 1, 0, 0, x); }

int __fpclassify(double x) { return __backwit_fpclassify(0, 1, 4, 3, 2, x); }

int __isnan(double x) { return x != x; }

int __isinf(double x) { return isinf(x); }

int __finite(double x) { return isfinite(x); }

int __signbit(double x) { return signbit(x); }

double copysign(double x, double y) { return signbit(y) ? -__builtin_fabs(x) : __builtin_fabs(x); }

double fmax(double x, double y) { return x > y || y != y ? x : y; }

double fmin(double x, double y) { return x < y || y != y ? x : y; }

double fdim(double x, double y) { return x <= y ? 0 : x - y; }

double modf(double x, double *whole) {
  *whole = __builtin_trunc(x);
  return copysign(isinf(x) ? 0 : x - *whole, x);
}

long lround(double x) { return __builtin_round(x); }

long lrint(double x) { return __builtin_rint(x); }

int __backwit_fpclassifyf(int nan, int infinite, int normal, int subnormal, int zero, float x) {
  return x != x ? nan : isinf(x) ? infinite : x == 0 ? zero : __builtin_fabs(x) < 0x1p-126 ? subnormal : normal;
}

int __backwit_isnormalf(float x) { return __backwit_fpclassifyf(0, 0, 1, 0, 0, x); }

int __fpclassifyf(float x) { return __backwit_fpclassifyf(0, 1, 4, 3, 2, x); }

int __isnanf(float x) { return x != x; }

int __isinff(float x) { return isinf(x); }

int __finitef(float x) { return isfinite(x); }

int __signbitf(float x) { return signbit(x); }

float copysignf(float x, float y) { return signbit(y) ? -__builtin_fabsf(x) : __builtin_fabsf(x); }

float fmaxf(float x, float y) { return x > y || y != y ? x : y; }

float fminf(float x, float y) { return x < y || y != y ? x : y; }

float fdimf(float x, float y) { return x <= y ? 0 : x - y; }

float modff(float x, float *whole) {
  *whole = __builtin_truncf(x);
  return copysignf(isinf(x) ? 0 : x - *whole, x);
}

long lroundf(float x) { return __builtin_roundf(x); }

long lrintf(float x) { return __builtin_rintf(x); }
