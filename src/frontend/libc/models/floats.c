/* The parts of <math.h> that are exact. Those that one operation of the IR gives are in math.rs. */

double fmax(double x, double y) { return x > y || y != y ? x : y; }

double fmin(double x, double y) { return x < y || y != y ? x : y; }

double fdim(double x, double y) { return x <= y ? 0 : x - y; }

double modf(double x, double *whole) {
  *whole = __builtin_trunc(x);
  return __builtin_copysign(__builtin_isinf(x) ? 0 : x - *whole, x);
}

long lround(double x) { return __builtin_round(x); }

long long llround(double x) { return __builtin_round(x); }

long lrint(double x) { return __builtin_rint(x); }

long long llrint(double x) { return __builtin_rint(x); }

float fmaxf(float x, float y) { return x > y || y != y ? x : y; }

float fminf(float x, float y) { return x < y || y != y ? x : y; }

float fdimf(float x, float y) { return x <= y ? 0 : x - y; }

float modff(float x, float *whole) {
  *whole = __builtin_truncf(x);
  return __builtin_copysignf(__builtin_isinf(x) ? 0 : x - *whole, x);
}

long lroundf(float x) { return __builtin_roundf(x); }

long long llroundf(float x) { return __builtin_roundf(x); }

long lrintf(float x) { return __builtin_rintf(x); }

long long llrintf(float x) { return __builtin_rintf(x); }

long double fmaxl(long double x, long double y) { return x > y || y != y ? x : y; }

long double fminl(long double x, long double y) { return x < y || y != y ? x : y; }

long double fdiml(long double x, long double y) { return x <= y ? 0 : x - y; }

long double modfl(long double x, long double *whole) {
  *whole = __builtin_truncl(x);
  return __builtin_copysignl(__builtin_isinf(x) ? 0 : x - *whole, x);
}

long lroundl(long double x) { return __builtin_roundl(x); }

long long llroundl(long double x) { return __builtin_roundl(x); }

long lrintl(long double x) { return __builtin_rintl(x); }

long long llrintl(long double x) { return __builtin_rintl(x); }

/* Only the last step rounds, as a long double has room for every exponent that matters. */
double ldexp(double x, int exponent) {
  enum { BEYOND_EVERY_DOUBLE = 2200 };
  long double scaled = x;
  for (int i = 0; i < BEYOND_EVERY_DOUBLE && i < exponent; i++) scaled *= 2;
  for (int i = 0; i > -BEYOND_EVERY_DOUBLE && i > exponent; i--) scaled /= 2;
  if (!__builtin_isnormal((double)scaled)) __backwit_forget(&error_number, sizeof error_number);
  return scaled;
}

float ldexpf(float x, int exponent) {
  float scaled = ldexp(x, exponent);
  if (!__builtin_isnormal(scaled)) __backwit_forget(&error_number, sizeof error_number);
  return scaled;
}

double scalbn(double x, int exponent) { return ldexp(x, exponent); }

double frexp(double x, int *exponent) {
  *exponent = 0;
  if (x == 0 || !__builtin_isfinite(x)) return x;
  for (; __builtin_fabs(x) >= 1; x /= 2) ++*exponent;
  for (; __builtin_fabs(x) < 0.5; x *= 2) --*exponent;
  return x;
}

float frexpf(float x, int *exponent) { return frexp(x, exponent); }
