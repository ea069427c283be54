// Each inner node frees the block that all share.
// expect: unknown
// args: --property valid-memsafety --engine prove --timeout 1
#include <stdlib.h>
int __VERIFIER_nondet_int(void);

struct row { struct row *below; struct cell *cells; };
struct cell { struct row *row; int *style; struct cell *right; };

int main(void) {
  int *style = malloc(sizeof *style);
  struct row *table = 0;
  while (__VERIFIER_nondet_int()) {
    struct row *row = malloc(sizeof *row);
    *row = (struct row){table, 0};
    while (__VERIFIER_nondet_int()) {
      struct cell *cell = malloc(sizeof *cell);
      *cell = (struct cell){row, style, row->cells};
      row->cells = cell;
    }
    table = row;
  }

  while (table) {
    while (table->cells) {
      struct cell *cell = table->cells;
      free(cell->style);
      cell->row->cells = cell->right;
      free(cell);
    }
    struct row *below = table->below;
    free(table);
    table = below;
  }
  free(style);
}
