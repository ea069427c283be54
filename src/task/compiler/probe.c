/* The compiler's answers, a byte each, in the order in which target.rs reads them. This is C89. */

#ifdef __clang__
#define BACKWIT_CLANG 1
#else
#define BACKWIT_CLANG 0
#endif

#if defined __STDC_VERSION__ && __STDC_VERSION__ > 201710L && (__GNUC__ >= 13 || __clang_major__ >= 16)
#define BACKWIT_C23_KEYWORDS 1
#else
#define BACKWIT_C23_KEYWORDS 0
#endif

#ifdef __STRICT_ANSI__
#define BACKWIT_GNU_KEYWORDS 0
#else
#define BACKWIT_GNU_KEYWORDS 1
#endif

#if defined __STDC_VERSION__ && __STDC_VERSION__ >= 199901L
#define BACKWIT_C90 0
#else
#define BACKWIT_C90 1
#endif

#ifdef __GNUC_GNU_INLINE__
#define BACKWIT_GNU89_INLINE 1
#else
#define BACKWIT_GNU89_INLINE 0
#endif

#ifdef __OPTIMIZE__
#define BACKWIT_OPTIMISES 1
#else
#define BACKWIT_OPTIMISES 0
#endif

#if (defined __x86_64__ && defined __LP64__) || defined __i386__
#define BACKWIT_X86 1
#else
#define BACKWIT_X86 0
#endif

#if __FLT_EVAL_METHOD__ != 0 || defined __FAST_MATH__ || __FINITE_MATH_ONLY__ || defined __FMA__ || defined __FMA4__
#define BACKWIT_IEEE 0
#else
#define BACKWIT_IEEE 1
#endif

enum backwit_small { BACKWIT_ONLY };
struct backwit_aligned { char first; char second __attribute__((aligned(64))); };
struct backwit_plain { char first; int second; };

const unsigned char backwit_answers[] = {
  'b', 'a', 'c', 'k', 'w', 'i', 't', ':',
  BACKWIT_CLANG,
  sizeof(void *),
  (char)-1 < 0,
  sizeof(L'a'),
  (__WCHAR_TYPE__)-1 < 0,
  sizeof(enum backwit_small) == 1,
  sizeof(void *) == 8 ? 8 : __builtin_offsetof(struct { char first; long long second; }, second),
  __builtin_offsetof(struct backwit_aligned, second),
  sizeof(struct backwit_plain) == 5,
  __LDBL_MANT_DIG__,
  sizeof(long double),
  __alignof__(long double),
  BACKWIT_C23_KEYWORDS,
  BACKWIT_GNU_KEYWORDS,
  BACKWIT_C90,
  BACKWIT_GNU89_INLINE,
  BACKWIT_OPTIMISES,
  BACKWIT_X86,
  BACKWIT_IEEE,
};
