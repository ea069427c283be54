// expect: true
// args: --entry make --check leak
#include <stdlib.h>

struct pair { void *first, *second; };

struct pair make(void **third) {
  *third = malloc(1);
  return (struct pair){malloc(2), malloc(3)};
}
