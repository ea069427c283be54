// What the test programs use of SV-COMP's interface.
extern void reach_error(void);
extern void __VERIFIER_assume(int);
extern _Bool __VERIFIER_nondet_bool(void);
extern char __VERIFIER_nondet_char(void);
extern unsigned char __VERIFIER_nondet_uchar(void);
extern int __VERIFIER_nondet_int(void);
extern unsigned __VERIFIER_nondet_uint(void);
extern long __VERIFIER_nondet_long(void);
extern unsigned long long __VERIFIER_nondet_ulonglong(void);
extern float __VERIFIER_nondet_float(void);
extern double __VERIFIER_nondet_double(void);

// The error is reached if the condition does not hold.
#define ASSERT(condition) do { if (!(condition)) reach_error(); } while (0)

// The run ends if the condition does not hold. A program that reaches its error after such lines shows that backwit
// and, through the replay, the compiler both agree with all of them.
#define REQUIRE(condition) do { if (!(condition)) return 0; } while (0)
