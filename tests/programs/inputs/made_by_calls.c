// An invented queue would fail at once. This one needs two calls before the entry.
// expect: false
// args: --entry queue_mean --check all
// property: division-by-zero
// says: queue_new(); queue_add(queue, 0); queue_skip(queue); queue_mean(queue)
#include <stdlib.h>

struct queue { int *items; int first, end; };

struct queue *queue_new(void) {
  struct queue *queue = calloc(1, sizeof *queue);
  queue->items = calloc(8, sizeof(int));
  return queue;
}

void queue_free(struct queue *queue) {
  free(queue->items);
  free(queue);
}

void queue_add(struct queue *queue, unsigned short item) {
  if (queue->end < 8) queue->items[queue->end++] = item;
}

void queue_skip(struct queue *queue) { queue->first += queue->first < queue->end; }

int queue_mean(const struct queue *queue) {
  if (queue->end == 0) return 0;
  int sum = 0;
  for (int i = queue->first; i < queue->end; i++) sum += queue->items[i];
  return sum / (queue->end - queue->first);
}
