/* The app that system_server keeps running on each ABI. It waits to be ended. */
#include <stdio.h>
#include <unistd.h>

int main(int argc, char **argv) {
    printf("running as pid %d, with pointer size %zu\n", getpid(), sizeof(void *));
    fflush(stdout);
    for (;;)
        pause();
}
