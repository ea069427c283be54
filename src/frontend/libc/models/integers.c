/* Integers from text, and their bits. */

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

long long strtoimax(const char *text, char **end, int base) { return strtoll(text, end, base); }

unsigned long long strtoumax(const char *text, char **end, int base) { return strtoull(text, end, base); }

long atol(const char *text) { return strtol(text, 0, 10); }

long long atoll(const char *text) { return strtoll(text, 0, 10); }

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

long long imaxabs(long long x) { return x < 0 ? -x : x; }

typedef struct { int quotient, rest; } __backwit_int_parts;

typedef struct { long quotient, rest; } __backwit_long_parts;

typedef struct { long long quotient, rest; } __backwit_long_long_parts;

__backwit_int_parts div(int x, int y) { return (__backwit_int_parts){x / y, x % y}; }

__backwit_long_parts ldiv(long x, long y) { return (__backwit_long_parts){x / y, x % y}; }

__backwit_long_long_parts lldiv(long long x, long long y) { return (__backwit_long_long_parts){x / y, x % y}; }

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

int __builtin_parityll(unsigned long long x) { return __builtin_popcountll(x) & 1; }

int __builtin_parity(unsigned x) { return __builtin_parityll(x); }

int __builtin_parityl(unsigned long x) { return __builtin_parityll(x); }

int __builtin_ctzll(unsigned long long x) {
  if (!x) __builtin_unreachable();
  return __builtin_popcountll(~x & (x - 1));
}

int __builtin_ctz(unsigned x) { return __builtin_ctzll(x); }

int __builtin_ctzl(unsigned long x) { return __builtin_ctzll(x); }

int ffs(int x) { return x ? __builtin_ctz(x) + 1 : 0; }

int ffsl(long x) { return x ? __builtin_ctzl(x) + 1 : 0; }

int ffsll(long long x) { return x ? __builtin_ctzll(x) + 1 : 0; }

int __builtin_clzll(unsigned long long x) {
  if (!x) __builtin_unreachable();
  int count = 64;
  for (; x; x >>= 1) count--;
  return count;
}

int __builtin_clz(unsigned x) { return __builtin_clzll(x) - 32; }

int __builtin_clzl(unsigned long x) { return __builtin_clzll(x) - (64 - 8 * sizeof x); }

int __builtin_clrsbll(long long x) { return __builtin_clzll((unsigned long long)(x < 0 ? ~x : x) << 1 | 1); }

int __builtin_clrsb(int x) { return __builtin_clrsbll(x) - 32; }

int __builtin_clrsbl(long x) { return __builtin_clrsbll(x) - (64 - 8 * sizeof x); }
