// expect: false
// args: --check bounds
// says: `strcat` writes past the end of the member `path`
#include <string.h>
struct request { char path[6]; int flags[4]; } request = {"/tmp"};
int main(void) { strcat(request.path, "/x"); }
