/* Models of the C library, one to a paragraph, each after those that it calls. They are lowered like the user's code,
   without a preprocessor. The primitives that they rest on are in builtins.rs. */
typedef __typeof__(sizeof 0) size_t;
static int error_number;
static unsigned short character_classes[384];
static const unsigned short *class_table;

void *calloc(size_t count, size_t size) {
  if (size != 0 && count > (size_t)-1 / size) return 0;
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

int toupper(int c) { return islower(c) ? c - 32 : c; }

int tolower(int c) { return isupper(c) ? c + 32 : c; }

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

unsigned short bswap16(unsigned short x) { return x >> 8 | x << 8; }

unsigned bswap32(unsigned x) { return (unsigned)bswap16(x) << 16 | bswap16(x >> 16); }

unsigned long long bswap64(unsigned long long x) { return (unsigned long long)bswap32(x) << 32 | bswap32(x >> 32); }

int popcountll(unsigned long long x) {
  int count = 0;
  for (; x; x &= x - 1) count++;
  return count;
}

int popcount(unsigned x) { return popcountll(x); }

int ctzll(unsigned long long x) {
  if (!x) __builtin_unreachable();
  return popcountll(~x & (x - 1));
}

int ctz(unsigned x) { return ctzll(x); }

int clzll(unsigned long long x) {
  if (!x) __builtin_unreachable();
  int count = 64;
  for (; x; x >>= 1) count--;
  return count;
}

int clz(unsigned x) { return clzll(x) - 32; }

int isnan(double x) { return x != x; }

int isinf_sign(double x) { return x == __builtin_inf() ? 1 : x == -__builtin_inf() ? -1 : 0; }

int isinf(double x) { return isinf_sign(x); }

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
