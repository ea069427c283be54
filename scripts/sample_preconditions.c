// Walks at random through a precondition, and runs the program in a child for each further point.
// `generated.h` defines `holds`, `move`, the function of each site, POINTS and MICROSECONDS.
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { REACHED = 77, FEWEST_MOVES = 20, MOST_MOVES = 3000 };

// As many are small as are large.
static long long any_number(void) {
  unsigned long long bits = (unsigned long long)rand() << 33 ^ (unsigned long long)rand() << 11 ^ rand();
  return (long long)bits >> rand() % 64;
}

// Changes a variable, and takes that back if it leaves the condition. Says whether it stands.
#define TRY(variable)                                                                           \
  ({                                                                                            \
    __typeof__(variable) old = variable;                                                        \
    int was_inside = holds();                                                                   \
    variable = rand() % 3 == 0 ? old + rand() % 7 - 3 : rand() % 2 * old + any_number();        \
    if (was_inside && !holds()) variable = old;                                                 \
    variable != old;                                                                            \
  })

#include "generated.h"

void error_is_reached(void) { _exit(REACHED); }

static int has_moved(void) {
  int moved = 0;
  for (int tries = 0; tries < MOST_MOVES && (tries < FEWEST_MOVES || !moved); tries++) moved |= move();
  return moved;
}

// A child returns from here into the program's `main`.
__attribute__((constructor)) static void sample(void) {
  // The widest condition may be about steady inputs, and the counterexample not.
  for (int tries = 0; tries < MOST_MOVES && !holds(); tries++) move();

  int failing = 0, too_long = 0, others = !holds();
  for (int point = 0; point < POINTS && !others && too_long < 2; point++) {
    if (fork() == 0) {
      ualarm(MICROSECONDS, 0);
      close(STDOUT_FILENO);
      return;
    }

    int status;
    wait(&status);
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM) too_long++;
    else if (WIFEXITED(status) && WEXITSTATUS(status) == REACHED) failing++;
    else others++;
    if (!has_moved()) break;
  }
  printf("%d %d %d\n", failing, too_long, others);
  exit(0);
}
