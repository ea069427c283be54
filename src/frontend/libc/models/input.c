/* Reading the standard input, whose bytes are known. The streams that these are given are that one. */

static const char *unread;

static size_t unread_bytes;

static int is_input_buffered;

static int is_byte_read;

static int has_input_ended;

/* The end-of-file indicator is not known. */
static int may_have_ended;

/* A zero follows the text. */
void __backwit_open_input(const char *text, size_t length) {
  unread = text;
  unread_bytes = length;
}

int __backwit_input_getchar(void) {
  is_input_buffered = 1;
  if (unread_bytes == 0) return has_input_ended = 1, may_have_ended = 0, -1;
  unread_bytes--;
  is_byte_read = 1;
  return (unsigned char)*unread++;
}

int __backwit_input_getc(void *stream) { return __backwit_input_getchar(); }

int __backwit_input_fgetc(void *stream) { return __backwit_input_getchar(); }

int __backwit_input_ungetc(int byte, void *stream) {
  if (byte == -1) return -1;
  if (!is_byte_read || unread[-1] != (char)byte) __backwit_give_up("putting back a byte that was not read");
  unread--;
  unread_bytes++;
  is_byte_read = has_input_ended = may_have_ended = 0;
  return (unsigned char)byte;
}

int __backwit_input_feof(void *stream) {
  if (may_have_ended) __backwit_give_up("`feof` where `scanf` has read the last byte");
  return has_input_ended;
}

int __backwit_input_ferror(void *stream) { return 0; }

char *__backwit_input_fgets(char *to, int size, void *stream) {
  if (size < 1) return 0;
  if (size == 1) __backwit_give_up("`fgets` with room for no byte");
  int length = 0;
  while (length < size - 1) {
    int byte = __backwit_input_getchar();
    if (byte == -1) break;
    to[length++] = byte;
    if (byte == '\n') break;
  }
  if (length == 0) return 0;
  to[length] = 0;
  return to;
}

char *__backwit_input_gets(char *to) {
  int byte = __backwit_input_getchar();
  if (byte == -1) return 0;
  char *end = to;
  for (; byte != -1 && byte != '\n'; byte = __backwit_input_getchar()) *end++ = byte;
  *end = 0;
  return to;
}

/* The sizes of the block are those of glibc. */
long __backwit_input_getdelim(char **line, size_t *room, int delimiter, void *stream) {
  if (__backwit_may_fail()) __backwit_give_up("reading a line where allocation may fail");
  if (!line || !room) return -1;
  if (!*line || *room == 0) *line = __builtin_malloc(*room = 120);
  size_t length = 0;
  while (length < unread_bytes && unread[length++] != (char)delimiter) {}
  if (length + 1 > *room) {
    *room = length + 1 < 2 * *room ? 2 * *room : length + 1;
    *line = realloc(*line, *room);
  }
  for (size_t i = 0; i < length; i++) (*line)[i] = __backwit_input_getchar();
  if (length == 0 || (*line)[length - 1] != (char)delimiter) __backwit_input_getchar();
  if (length == 0) return -1;
  (*line)[length] = 0;
  return length;
}

long __backwit_input_getline(char **line, size_t *room, void *stream) {
  return __backwit_input_getdelim(line, room, '\n', stream);
}

size_t __backwit_take_input(void *to, size_t wanted) {
  size_t taken = wanted < unread_bytes ? wanted : unread_bytes;
  __builtin_memcpy(to, unread, taken);
  unread += taken;
  unread_bytes -= taken;
  return taken;
}

size_t __backwit_input_fread(void *to, size_t size, size_t count, void *stream) {
  if (size * count == 0) return 0;
  is_input_buffered = 1;
  size_t taken = __backwit_take_input(to, size * count);
  if (taken < size * count) has_input_ended = 1, may_have_ended = 0;
  return taken / size;
}

/* A stream has read ahead by an amount that is up to the library. */
long __backwit_input_read(int descriptor, void *to, size_t wanted) {
  if (is_input_buffered) __backwit_give_up("`read` of the standard input after a buffered read");
  if ((long)wanted < 0) return -1;
  return __backwit_take_input(to, wanted);
}

int __backwit_input_scanf(const char *format, __builtin_va_list arguments) {
  is_input_buffered = 1;
  int taken = 0, stored = __backwit_scan_part(unread, &taken, format, arguments);
  int has_met_zero = taken >= 0 && taken < unread_bytes && !unread[taken];
  if (stored == __backwit_declined || taken < 0 || has_met_zero)
    __backwit_give_up("`scanf` of a zero byte, of a number that breaks off or with this format");
  unread += taken;
  unread_bytes -= taken;
  if (stored == -1) has_input_ended = 1;
  may_have_ended = unread_bytes == 0 && !has_input_ended;
  return stored;
}
