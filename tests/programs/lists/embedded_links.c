// A ring with its links in the middle of each node, a global head, and a buffer for each node.
// expect: true
// args: --property valid-memsafety --engine prove
#include <stdlib.h>
int __VERIFIER_nondet_int(void);
#include <stddef.h>
#include <string.h>

struct links { struct links *next, *prev; };
struct job { char *name; struct links queue; int priority; };
#define JOB(at) ((struct job *)((char *)(at) - offsetof(struct job, queue)))

static struct links waiting = {&waiting, &waiting};

static void insert_after(struct links *place, struct links *new) {
  new->prev = place;
  new->next = place->next;
  place->next->prev = new;
  place->next = new;
}

static void finish(struct job *job) {
  job->queue.prev->next = job->queue.next;
  job->queue.next->prev = job->queue.prev;
  free(job->name);
  free(job);
}

int main(void) {
  void (*on_done)(struct job *) = finish;
  while (__VERIFIER_nondet_int()) {
    struct job *job = calloc(1, sizeof *job);
    if (__VERIFIER_nondet_int()) job->name = memcpy(malloc(4), "job", 4);
    job->priority = __VERIFIER_nondet_int();

    struct links *place = &waiting;
    while (place->next != &waiting && JOB(place->next)->priority > job->priority)
      place = place->next;
    insert_after(place, &job->queue);
  }
  while (waiting.prev != &waiting) on_done(JOB(waiting.prev));
}
