// A subscript that leaves its array is out of bounds, even if it stays inside the object.
// expect: false
// args: --entry into_next_member --check bounds
// args: --entry into_next_row --check bounds
// args: --entry past_the_last_row --check bounds
struct board {
  int cells[2][2];
  char name[4];
  int turn;
};

void into_next_member(unsigned i) {
  struct board board = {0}, *pointer = &board;
  if (i <= 4) pointer->name[i] = 1;
}

void into_next_row(unsigned i) {
  int cells[2][2] = {0};
  if (i <= 2) cells[0][i] = 1;
}

int past_the_last_row(unsigned i) {
  struct board board = {0};
  return i <= 2 ? board.cells[i][0] : 0;
}
