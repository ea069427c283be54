// There is no input, and the error lies 10^15 turns deep.
extern void abort(void);
void reach_error(void) { abort(); }

int main(void) {
  for (long day = 100000; day > 0; day--)
    for (long second = 100000; second > 0; second--)
      for (long tick = 100000; tick > 0; tick--)
        if (day == 1 && second == 1 && tick == 1) reach_error();
  return 0;
}
