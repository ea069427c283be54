// The address one past an array may be taken, a last member may run on, and a buffer may be filled to its end.
// expect: true
// args: --entry fill --check bounds
#include <stdlib.h>
#include <unistd.h>

struct message {
  int rows[2][2];
  char kind[4];
  char body[1];
};

void fill(unsigned i) {
  struct message *message = malloc(sizeof *message + 8);
  char *end = &message->kind[4];
  int *after = message->rows[2];
  if (i < 8) message->body[i] = message->kind[i / 2] = message->rows[i / 4][i % 2] = 1;
  char buffer[8];
  if (i <= sizeof buffer) read(0, buffer, i);
}
