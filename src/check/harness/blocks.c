void backwit_poison(const volatile void *, unsigned long) __asm__("__asan_poison_memory_region") __attribute__((weak));
static void *volatile backwit_held;

/* A block that the caller holds for the rest of the run. */
static char *backwit_zeros(unsigned long size) {
  void **holder = backwit_allocate(2 * sizeof(void *));
  char *block = backwit_allocate(size);
  __builtin_memset(block, 0, size);
  holder[0] = backwit_held;
  holder[1] = block;
  backwit_held = holder;
  /* The address sanitizer gives an empty block one byte. */
  if (size == 0 && backwit_poison) backwit_poison(block, 1);
  return block;
}

__attribute__((unused)) static void backwit_set_bits(char *to, int first, int width, unsigned long long value) {
  int bit;
  for (bit = 0; bit < width && bit < 64; bit++) to[(first + bit) / 8] |= (value >> bit & 1) << (first + bit) % 8;
}
