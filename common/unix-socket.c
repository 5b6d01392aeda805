#include "common/unix-socket.h"

#include <stddef.h>

#include "common/cleanup.h"

int unix_socket_address(const char *address, struct sockaddr_un *ret) {
    size_t length = strlen(address);
    bool abstract = address[0] == '@';

    if (length == 0)
        return -EINVAL;
    if (length + !abstract > sizeof(ret->sun_path))
        return -ENAMETOOLONG;
    *ret = (struct sockaddr_un){.sun_family = AF_UNIX};
    memcpy(ret->sun_path + abstract, address + abstract, length - abstract);
    return (int)(offsetof(struct sockaddr_un, sun_path) + length + !abstract);
}

static int open_socket(const char *address, int type, bool as_server) {
    struct sockaddr_un name;

    int length = unix_socket_address(address, &name);
    if (length < 0)
        return length;
    auto_close int fd = socket(AF_UNIX, type | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    int r = as_server ? bind(fd, (struct sockaddr *)&name, length)
                      : connect(fd, (struct sockaddr *)&name, length);
    return r < 0 ? -errno : take_fd(&fd);
}

int unix_socket_connect(const char *address, int type) {
    return open_socket(address, type, false);
}

int unix_socket_bind(const char *address, int type) {
    return open_socket(address, type, true);
}

int unix_socket_send_text(const char *address, const char *text) {
    auto_close int fd = unix_socket_connect(address, SOCK_DGRAM);
    return fd < 0 ? fd : or_errno(TEMP_FAILURE_RETRY(send(fd, text, strlen(text), MSG_NOSIGNAL)));
}
