/* Follows the audited copy of a program, after the constants that it uses. It is not preprocessed. */
typedef unsigned long long backwit_word;
long backwit_syscall(long, ...) __asm__("syscall");

/* The file of the run, which outlasts any way of ending. */
static volatile backwit_word *backwit_file(void) {
  static volatile backwit_word *words;
  if (!words) {
    long file = backwit_syscall(backwit_open, "run", 2L);
    long size = backwit_syscall(backwit_lseek, file, 0L, 2L);
    words = (backwit_word *)backwit_syscall(backwit_mmap, 0L, size, 3L, 1L, file, 0L);
    backwit_syscall(backwit_close, file);
  }
  return words;
}

static void backwit_stop(void) {
  backwit_syscall(backwit_exit_group, 0L);
}

void __backwit_error(int site) {
  backwit_file()[backwit_error_at] = site + 2;
  backwit_stop();
}

void __backwit_integer(int probe, backwit_word value) {
  volatile backwit_word *words = backwit_file();
  backwit_word seen = ++words[backwit_seen_at];
  if (seen <= words[backwit_recorded_at]) {
    value *= backwit_spread;
    words[backwit_tallies_at + 2 * probe] += 1;
    words[backwit_tallies_at + 2 * probe + 1] += (value ^ value >> 32) * backwit_spread;
  }
  if (seen >= words[backwit_allowed_at]) backwit_stop();
}

int __backwit_branch(int probe, int truth) {
  __backwit_integer(probe, truth);
  return truth;
}

void __backwit_float(int probe, double value) {
  union { double number; backwit_word bits; } both;
  both.number = value;
  __backwit_integer(probe, both.bits << 1 > 0xFFE0000000000000ULL ? backwit_any_nan : both.bits);
}

/* The next value of an input function, as two words. The run ends when there is none. */
static void backwit_read(int function, backwit_word *value) {
  volatile backwit_word *words = backwit_file(), *queue = words + backwit_queues_at + 2 * function;
  if (queue[0] == queue[1]) backwit_stop();
  value[0] = words[queue[0]++];
  value[1] = words[queue[0]++];
}
