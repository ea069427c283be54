// expect: false
// says: supposing that `sensor` at line 6 returns 5150
#include "../verifier.h"
long sensor(int channel);
int main(void) {
  if (sensor(1) == 5150) reach_error();
}
