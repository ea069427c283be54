// expect: true
// args: --check bounds
#include <string.h>
struct request { char path[6]; int flags; } request;
int main(void) { strcpy(request.path, "/home"); }
