/*
 * Reports the time of its first line, and its pid. With STAMP_FIFO it is a service: it reports
 * there, tells s6 on STAMP_READY_FD that it is ready, and stays. With an argument it only stays.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

int main(int argc, char **argv) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);

    const char *fifo = getenv("STAMP_FIFO");
    const char *ready = getenv("STAMP_READY_FD");
    if (ready)
        dprintf((int)strtol(ready, NULL, 10), "\n");
    int fd = fifo ? open(fifo, O_WRONLY) : STDOUT_FILENO;
    dprintf(fd, "%lld %d\n", now.tv_sec * 1000000000LL + now.tv_nsec, getpid());
    if (fifo || argc > 1)
        pause();
    return 0;
}
