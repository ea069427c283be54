/* How many bytes a function for strings needs at its destination. A copy of the user's program gets
   these too, so each stands alone. */

unsigned long __backwit_room_for_strcpy(const char *to, const char *from) {
  unsigned long length = 0;
  while (from[length]) length++;
  return length + 1;
}

unsigned long __backwit_room_for_stpcpy(const char *to, const char *from) {
  unsigned long length = 0;
  while (from[length]) length++;
  return length + 1;
}

unsigned long __backwit_room_for_strncpy(const char *to, const char *from, unsigned long size) { return size; }

unsigned long __backwit_room_for_stpncpy(const char *to, const char *from, unsigned long size) { return size; }

unsigned long __backwit_room_for_strcat(const char *to, const char *from) {
  unsigned long end = 0, length = 0;
  while (to[end]) end++;
  while (from[length]) length++;
  return end + length + 1;
}

unsigned long __backwit_room_for_strncat(const char *to, const char *from, unsigned long most) {
  unsigned long end = 0, length = 0;
  while (to[end]) end++;
  while (length < most && from[length]) length++;
  return end + length + 1;
}
