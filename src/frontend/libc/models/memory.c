/* Allocation and blocks of bytes. */

typedef __typeof__(sizeof 0) size_t;

static int error_number;

int *__errno_location(void) { return &error_number; }

void *calloc(size_t count, size_t size) {
  enum { ENOMEM = 12 };
  if (size != 0 && count > (size_t)-1 / size) return error_number = ENOMEM, (void *)0;
  void *block = __builtin_malloc(count * size);
  if (__backwit_may_fail() && !block) return 0;
  return __builtin_memset(block, 0, count * size);
}

void *realloc(void *old, size_t size) {
  if (old && size == 0) {
    __builtin_free(old);
    return 0;
  }
  void *new = __builtin_malloc(size);
  if (__backwit_may_fail() && !new) return 0;
  if (old) {
    size_t held = __backwit_extent(old);
    __builtin_memcpy(new, old, held < size ? held : size);
    __builtin_free(old);
  }
  return new;
}

void *reallocarray(void *old, size_t count, size_t size) {
  enum { ENOMEM = 12 };
  if (size != 0 && count > (size_t)-1 / size) return error_number = ENOMEM, (void *)0;
  return realloc(old, count * size);
}

void *aligned_alloc(size_t alignment, size_t size) { return __builtin_malloc(size); }

int posix_memalign(void **result, size_t alignment, size_t size) {
  enum { ENOMEM = 12, EINVAL = 22 };
  if (alignment < sizeof(void *) || (alignment & (alignment - 1))) return EINVAL;
  void *block = __builtin_malloc(size);
  if (__backwit_may_fail() && !block) return ENOMEM;
  *result = block;
  return 0;
}

void bzero(void *to, size_t size) { __builtin_memset(to, 0, size); }

void explicit_bzero(void *to, size_t size) { __builtin_memset(to, 0, size); }

void bcopy(const void *from, void *to, size_t size) { __builtin_memmove(to, from, size); }

void *mempcpy(void *to, const void *from, size_t size) { return (char *)__builtin_memcpy(to, from, size) + size; }

int memcmp(const void *left, const void *right, size_t size) {
  const unsigned char *a = left, *b = right;
  __backwit_readable(a, size);
  __backwit_readable(b, size);
  for (size_t i = 0; i < size; i++)
    if (a[i] != b[i]) return a[i] - b[i];
  return 0;
}

int bcmp(const void *left, const void *right, size_t size) { return memcmp(left, right, size); }

void *memchr(const void *bytes, int wanted, size_t size) {
  const unsigned char *text = bytes;
  for (size_t i = 0; i < size; i++)
    if (text[i] == (unsigned char)wanted) return (void *)(text + i);
  return 0;
}

void *memrchr(const void *bytes, int wanted, size_t size) {
  const unsigned char *text = bytes;
  while (size-- > 0)
    if (text[size] == (unsigned char)wanted) return (void *)(text + size);
  return 0;
}

void *memmem(const void *bytes, size_t size, const void *part, size_t part_size) {
  const char *text = bytes;
  for (size_t i = 0; part_size <= size && i <= size - part_size; i++)
    if (memcmp(text + i, part, part_size) == 0) return (void *)(text + i);
  return 0;
}

void __VERIFIER_nondet_memory(void *bytes, size_t size) {
  unsigned char __VERIFIER_nondet_uchar(void);
  unsigned char *to = bytes;
  for (size_t i = 0; i < size; i++) to[i] = __VERIFIER_nondet_uchar();
}
