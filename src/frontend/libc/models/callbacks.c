/* Functions that call the program back. They compare the same pairs in the same order as glibc. */

typedef int (*__backwit_comparison)(const void *, const void *);

void __backwit_merge_sort(char *items, size_t count, size_t size, __backwit_comparison compare, char *merged) {
  if (count < 2) return;
  size_t half = count / 2;
  __backwit_merge_sort(items, half, size, compare, merged);
  __backwit_merge_sort(items + half * size, count - half, size, compare, merged);
  size_t left = 0, right = half, done = 0;
  while (left < half && right < count) {
    size_t next = compare(items + left * size, items + right * size) <= 0 ? left++ : right++;
    __builtin_memcpy(merged + done * size, items + next * size, size);
    done++;
  }
  __builtin_memcpy(merged + done * size, items + left * size, (half - left) * size);
  __builtin_memcpy(items, merged, right * size);
}

void qsort(void *items, size_t count, size_t size, __backwit_comparison compare) {
  if (count < 2 || size == 0) return;
  __backwit_readable(items, count * size);
  char merged[count * size];
  __backwit_merge_sort(items, count, size, compare, merged);
}

void *bsearch(const void *key, const void *items, size_t count, size_t size, __backwit_comparison compare) {
  size_t low = 0, high = count;
  while (low < high) {
    size_t middle = (low + high) / 2;
    const char *item = (const char *)items + middle * size;
    int order = compare(key, item);
    if (order == 0) return (void *)item;
    if (order < 0) high = middle;
    else low = middle + 1;
  }
  return 0;
}

static void (*exit_handlers[32])(void);

static unsigned exit_handler_count;

int atexit(void (*handler)(void)) {
  if (exit_handler_count == sizeof exit_handlers / sizeof *exit_handlers)
    __backwit_give_up("registering more than 32 functions with `atexit`");
  exit_handlers[exit_handler_count++] = handler;
  return 0;
}

void __backwit_run_exit_handlers(void) {
  while (exit_handler_count > 0) exit_handlers[--exit_handler_count]();
}
