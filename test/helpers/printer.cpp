// Prints a line with no SDK and no flush. Then it crashes, waits, or with STARTS_CHILD shows what a child inherits.
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char**) {
  printf("before\n");
#ifdef STARTS_CHILD
  if (system("echo \"preload=$LD_PRELOAD\" >&2") != 0) return 1;
#endif
  if (argc > 1) raise(SIGKILL);
  while (getchar() != EOF) continue;
}
