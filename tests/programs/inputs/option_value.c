// expect: false
// args: --check bounds
// says: "--level"
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
  for (int i = 1; i < argc; i++)
    if (strcmp(argv[i], "--level") == 0) return atoi(argv[i + 1]);
  return 0;
}
