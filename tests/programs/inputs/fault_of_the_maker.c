// The overflow is not the entry's, and a grid that was made has a width.
// expect: unknown
// args: --entry grid_height --check all --timeout 2
// reason: short sequences of calls
struct grid { int width, cells; };

int grid_init(struct grid *grid, int width, int height) {
  if (width <= 0) return -1;
  grid->width = width;
  grid->cells = width * height;
  return 0;
}

int grid_height(const struct grid *grid) { return grid->cells / grid->width; }
