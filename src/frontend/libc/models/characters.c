/* <ctype.h> in the C locale, with the values that glibc's tables hold. */

int isupper(int c) { return c >= 'A' && c <= 'Z' ? 0x100 : 0; }

int islower(int c) { return c >= 'a' && c <= 'z' ? 0x200 : 0; }

int isalpha(int c) { return isupper(c) || islower(c) ? 0x400 : 0; }

int isdigit(int c) { return c >= '0' && c <= '9' ? 0x800 : 0; }

int isxdigit(int c) { return isdigit(c) || ((c | 32) >= 'a' && (c | 32) <= 'f') ? 0x1000 : 0; }

int isspace(int c) { return c == ' ' || (c >= 9 && c <= 13) ? 0x2000 : 0; }

int isprint(int c) { return c >= 32 && c < 127 ? 0x4000 : 0; }

int isgraph(int c) { return c > 32 && c < 127 ? 0x8000 : 0; }

int isblank(int c) { return c == ' ' || c == 9 ? 0x1 : 0; }

int iscntrl(int c) { return (c >= 0 && c < 32) || c == 127 ? 0x2 : 0; }

int isalnum(int c) { return isalpha(c) || isdigit(c) ? 0x8 : 0; }

int ispunct(int c) { return isgraph(c) && !isalnum(c) ? 0x4 : 0; }

int isascii(int c) { return (c & ~127) == 0; }

int toascii(int c) { return c & 127; }

int toupper(int c) { return islower(c) ? c - 32 : c >= -128 && c < -1 ? c + 256 : c; }

int tolower(int c) { return isupper(c) ? c + 32 : c >= -128 && c < -1 ? c + 256 : c; }

static const unsigned short character_classes[384] = {
    [128 + 0 ... 128 + 8] = 0x2, [128 + 9] = 0x2003,
    [128 + 10 ... 128 + 13] = 0x2002, [128 + 14 ... 128 + 31] = 0x2,
    [128 + ' '] = 0x6001, [128 + '!' ... 128 + '/'] = 0xc004,
    [128 + '0' ... 128 + '9'] = 0xd808, [128 + ':' ... 128 + '@'] = 0xc004,
    [128 + 'A' ... 128 + 'F'] = 0xd508, [128 + 'G' ... 128 + 'Z'] = 0xc508,
    [128 + '[' ... 128 + '`'] = 0xc004, [128 + 'a' ... 128 + 'f'] = 0xd608,
    [128 + 'g' ... 128 + 'z'] = 0xc608, [128 + '{' ... 128 + '~'] = 0xc004,
    [128 + 127] = 0x2};

static const unsigned short *class_table = character_classes + 128;

const unsigned short **__ctype_b_loc(void) { return &class_table; }

static int upper_cases[384];

static const int *upper_table;

const int **__ctype_toupper_loc(void) {
  for (int c = -128; c < 256 && !upper_table; c++) upper_cases[128 + c] = toupper(c);
  upper_table = upper_cases + 128;
  return &upper_table;
}

static int lower_cases[384];

static const int *lower_table;

const int **__ctype_tolower_loc(void) {
  for (int c = -128; c < 256 && !lower_table; c++) lower_cases[128 + c] = tolower(c);
  lower_table = lower_cases + 128;
  return &lower_table;
}
