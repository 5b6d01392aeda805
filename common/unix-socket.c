#include "common/unix-socket.h"

#include <stddef.h>

#include "common/cleanup.h"

typedef union Rights {
    struct cmsghdr header;
    char space[CMSG_SPACE(UNIX_SOCKET_FDS_MAX * sizeof(int))];
} Rights;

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

ssize_t unix_socket_send(int socket_fd, const struct iovec *parts, size_t n_parts, const int *fds,
                         size_t n_fds) {
    struct msghdr message = {.msg_iov = (struct iovec *)parts, .msg_iovlen = n_parts};
    Rights rights = {0};

    if (n_fds > UNIX_SOCKET_FDS_MAX)
        return -E2BIG;
    if (n_fds > 0) {
        message.msg_control = &rights;
        message.msg_controllen = CMSG_SPACE(n_fds * sizeof(int));
        rights.header.cmsg_level = SOL_SOCKET;
        rights.header.cmsg_type = SCM_RIGHTS;
        rights.header.cmsg_len = CMSG_LEN(n_fds * sizeof(int));
        memcpy(CMSG_DATA(&rights.header), fds, n_fds * sizeof(int));
    }
    return or_errno(sendmsg(socket_fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL));
}

static void take_rights(const struct cmsghdr *control, ReceivedFds *received) {
    for (size_t at = 0; CMSG_LEN(at + sizeof(int)) <= control->cmsg_len; at += sizeof(int)) {
        int fd;
        memcpy(&fd, CMSG_DATA(control) + at, sizeof(fd));
        if (received->count < UNIX_SOCKET_FDS_MAX) {
            received->fds[received->count++] = fd;
        } else {
            close(fd);
            received->truncated = true;
        }
    }
}

static ssize_t receive(int socket_fd, void *data, size_t size, int flags, ReceivedFds *received) {
    Rights rights;
    struct iovec content = {data, size};
    struct msghdr message = {
        .msg_iov = &content,
        .msg_iovlen = 1,
        .msg_control = &rights,
        .msg_controllen = sizeof(rights),
    };

    ssize_t got = recvmsg(socket_fd, &message, flags | MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    if (got < 0)
        return -errno;
    for (struct cmsghdr *each = CMSG_FIRSTHDR(&message); each; each = CMSG_NXTHDR(&message, each))
        if (each->cmsg_level == SOL_SOCKET && each->cmsg_type == SCM_RIGHTS)
            take_rights(each, received);
    if (message.msg_flags & MSG_CTRUNC)
        received->truncated = true;
    return got;
}

ssize_t unix_socket_receive(int socket_fd, void *data, size_t size, ReceivedFds *received) {
    return receive(socket_fd, data, size, 0, received);
}

ssize_t unix_socket_peek(int socket_fd, void *data, size_t size, ReceivedFds *received) {
    return receive(socket_fd, data, size, MSG_PEEK, received);
}

void received_fds_done(ReceivedFds *received) {
    while (received->count > 0)
        close_fd(&received->fds[--received->count]);
    received->truncated = false;
}
