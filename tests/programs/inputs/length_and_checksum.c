// Each longer body needs both fields mended at once.
// expect: false
// args: --entry unpack --check bounds --engine search
#include <string.h>

int unpack(const unsigned char *record, unsigned long length) {
  char body[40];
  if (length < 9 || memcmp(record, "REC", 3) != 0 || (record[3] | record[4] << 8) != length) return -1;

  unsigned hash = 2166136261, stated;
  for (unsigned long i = 9; i < length; i++) hash = (hash ^ record[i]) * 16777619;
  memcpy(&stated, record + 5, 4);
  if (stated != hash) return -1;

  memcpy(body, record + 9, length - 9);
  return length > 9 ? body[0] : 0;
}
