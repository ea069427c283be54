
/* A record of the program's blocks, and a search for one that nothing leads to. */
struct backwit_block { char *start; unsigned long size, number; int is_live, is_marked; };
static struct backwit_block *backwit_blocks;
static unsigned long backwit_count, backwit_room, backwit_events;
/* The frames from here up are still active as the run ends. */
static char *backwit_stack;

extern char backwit_data_start[] __asm__("__data_start"), backwit_data_end[] __asm__("_end");
extern char *backwit_stack_end __asm__("__libc_stack_end");
void *backwit_resize(void *, unsigned long) __asm__("__libc_realloc");
void backwit_sort(void *, unsigned long, unsigned long, int (*)(const void *, const void *)) __asm__("qsort");
int backwit_print(int, const char *, ...) __asm__("dprintf");

static int backwit_order(const void *left, const void *right) {
  const struct backwit_block *a = left, *b = right;
  if (a->start != b->start) return a->start < b->start ? -1 : 1;
  return a->number < b->number ? -1 : 1;
}

/* Leaves the live blocks, by address. The last event at an address says whether one is there. */
static void backwit_tidy(void) {
  unsigned long at, kept = 0;
  backwit_sort(backwit_blocks, backwit_count, sizeof *backwit_blocks, backwit_order);
  for (at = 0; at < backwit_count; at++) {
    int is_last = at + 1 == backwit_count || backwit_blocks[at + 1].start != backwit_blocks[at].start;
    if (is_last && backwit_blocks[at].is_live) backwit_blocks[kept++] = backwit_blocks[at];
  }
  backwit_count = kept;
}

static void backwit_record(void *start, unsigned long size, int is_live) {
  struct backwit_block block = {start, size, backwit_events++, is_live, 0};
  if (!start) return;
  if (backwit_count == backwit_room) {
    backwit_tidy();
    backwit_room = 2 * backwit_count + 64;
    backwit_blocks = backwit_resize(backwit_blocks, backwit_room * sizeof block);
  }
  backwit_blocks[backwit_count++] = block;
}

/* Marks the blocks that these bytes point into, and adds them to the queue. */
static void backwit_mark(char *from, char *to, unsigned long *queue, unsigned long *queued) {
  for (; from + sizeof from <= to; from++) {
    unsigned long low = 0, high = backwit_count;
    char *pointer;
    __builtin_memcpy(&pointer, from, sizeof pointer);
    while (high - low > 1) {
      unsigned long middle = low + (high - low) / 2;
      if (backwit_blocks[middle].start <= pointer) low = middle;
      else high = middle;
    }
    if (low < backwit_count && !backwit_blocks[low].is_marked
        && (unsigned long)(pointer - backwit_blocks[low].start) <= backwit_blocks[low].size) {
      backwit_blocks[low].is_marked = 1;
      queue[(*queued)++] = low;
    }
  }
}

/* It runs after the program's own destructors. */
__attribute__((destructor(101))) static void backwit_census(void) {
  unsigned long at, queued = 0, *queue;
  backwit_tidy();
  queue = backwit_resize(0, (backwit_count + 1) * sizeof *queue);
  if (backwit_spares_reachable) {
    backwit_mark(backwit_data_start, backwit_data_end, queue, &queued);
    if (backwit_stack) backwit_mark(backwit_stack, backwit_stack_end, queue, &queued);
  }
  for (at = 0; at < queued; at++) {
    struct backwit_block *block = &backwit_blocks[queue[at]];
    backwit_mark(block->start, block->start + block->size, queue, &queued);
  }

  for (at = 0; at < backwit_count; at++) {
    if (!backwit_blocks[at].is_marked) {
      backwit_print(2, "backwit: a block of %lu bytes has leaked\n", backwit_blocks[at].size);
      BACKWIT_ERROR;
    }
    backwit_blocks[at].is_marked = 0;
  }
  backwit_resize(queue, 0);
}

void backwit_census_here(void) {
  backwit_stack = __builtin_frame_address(0);
  backwit_census();
  backwit_stack = 0;
}
