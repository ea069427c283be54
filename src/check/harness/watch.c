
/* The program runs twice, with different contents in its uninitialised memory. A child records the
   values that are read at the decision, and its parent compares its own with them. */
enum { backwit_most_watched = 1 << 20, backwit_seconds_to_record = 1 };
static struct { unsigned long count; unsigned long long values[backwit_most_watched]; } *backwit_record;
static unsigned long backwit_watched;

void *backwit_map(void *, unsigned long, int, int, int, long) __asm__("mmap");
int backwit_fork(void) __asm__("fork");
int backwit_wait(int *) __asm__("wait");
unsigned backwit_alarm(unsigned) __asm__("alarm");
int backwit_print(int, const char *, ...) __asm__("dprintf");

__attribute__((constructor(101))) static void backwit_run_twice(void) {
  enum { read_and_write = 3, shared_and_anonymous = 0x21 };
  backwit_record = backwit_map(0, sizeof *backwit_record, read_and_write, shared_and_anonymous, -1, 0);
  if (backwit_fork() == 0) {
    backwit_alarm(backwit_seconds_to_record);
    return;
  }
  backwit_wait(0);
  backwit_is_second_run = 1;
}

void backwit_watch(const volatile void *bytes, unsigned long size) {
  unsigned long long value = 0;
  __builtin_memcpy(&value, (const void *)bytes, size < sizeof value ? size : sizeof value);

  if (!backwit_is_second_run) {
    if (backwit_record->count == backwit_most_watched) backwit_exit(0);
    backwit_record->values[backwit_record->count++] = value;
  } else if (backwit_watched == backwit_record->count) {
    backwit_exit(0);
  } else if (backwit_record->values[backwit_watched++] != value) {
    backwit_print(2, "backwit: a value varies with the contents of uninitialised memory\n");
    BACKWIT_ERROR;
  }
}
