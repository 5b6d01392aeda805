#include "notify.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

void notify(const char *state) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const char *path = getenv("NOTIFY_SOCKET");
    size_t length = path ? strlen(path) : 0;

    if (length == 0 || length >= sizeof(address.sun_path))
        return;
    memcpy(address.sun_path, path, length + 1);
    if (path[0] == '@')
        address.sun_path[0] = '\0';

    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return;
    (void)sendto(fd, state, strlen(state), MSG_NOSIGNAL, (struct sockaddr *)&address,
                 offsetof(struct sockaddr_un, sun_path) + length);
    close(fd);
}

uint64_t notify_watchdog_timeout(void) {
    const char *pid = getenv("WATCHDOG_PID");
    const char *timeout = getenv("WATCHDOG_USEC");

    if (!timeout || (pid && strtol(pid, NULL, 10) != getpid()))
        return 0;
    return strtoull(timeout, NULL, 10);
}
