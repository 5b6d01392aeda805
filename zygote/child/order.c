#include "zygote/child/order.h"

#include <poll.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "common/fs.h"
#include "common/unix-socket.h"

/* Well below what one datagram can hold. The groups and data of a larger order go in a file. */
#define INLINE_MAX ((size_t)64 * 1024)

static size_t groups_size(const Order *order) {
    return order->n_groups * sizeof(gid_t);
}

static size_t body_size(const Order *order) {
    return groups_size(order) + order->size;
}

static int send_in_file(int link_fd, const Order *order) {
    int fds[UNIX_SOCKET_FDS_MAX + 1];

    auto_close int file = memfd_create("order", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (file < 0)
        return -errno;
    int r = fd_write_all(file, order->groups, groups_size(order));
    if (r >= 0)
        r = fd_write_all(file, order->data, order->size);
    /* A spare, which its user controls, may see the file before a privileged child does. */
    if (r >= 0)
        r = or_errno(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_GROW | F_SEAL_SHRINK));
    if (r < 0)
        return r;

    for (size_t i = 0; i < order->n_fds; i++)
        fds[i] = order->fds[i];
    fds[order->n_fds] = file;
    struct iovec head = {(void *)order, sizeof(*order)};
    return (int)unix_socket_send(link_fd, &head, 1, fds, order->n_fds + 1);
}

int order_send(int link_fd, const Order *order) {
    const struct iovec parts[] = {
        {(void *)order, sizeof(*order)},
        {(void *)order->groups, groups_size(order)},
        {order->data, order->size},
    };

    if (body_size(order) > INLINE_MAX)
        return send_in_file(link_fd, order);
    return (int)unix_socket_send(link_fd, parts, ARRAY_SIZE(parts), order->fds, order->n_fds);
}

static int read_order(int link_fd, __typeof__(unix_socket_receive) *receive, Order *ret) {
    static ReceivedFds received;
    int size;

    received = (ReceivedFds){0};
    /* A child that has been killed ends here, and leaves the order to its replacement. */
    (void)TEMP_FAILURE_RETRY(poll(&(struct pollfd){link_fd, POLLIN}, 1, -1));
    if (ioctl(link_fd, FIONREAD, &size) < 0)
        return -errno;
    if (size == 0)
        return -EPIPE;

    auto_free Order *order = malloc((size_t)size);
    ssize_t got = order ? receive(link_fd, order, (size_t)size, &received) : -ENOMEM;
    if (got < 0)
        return got == -ECONNRESET ? -EPIPE : (int)got;
    if (received.truncated)
        return -EMFILE;

    char *body = (char *)(order + 1);
    if (body_size(order) > INLINE_MAX) {
        auto_close int file = received.fds[order->n_fds];
        body = mmap(NULL, body_size(order), PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
        if (body == MAP_FAILED)
            return -errno;
    }
    *ret = *TAKE(order);
    ret->groups = (const gid_t *)body;
    ret->data = body + groups_size(ret);
    ret->fds = received.fds;
    return 0;
}

int order_receive(int link_fd, Order *ret) {
    return read_order(link_fd, unix_socket_receive, ret);
}

int order_peek(int link_fd, Order *ret) {
    return read_order(link_fd, unix_socket_peek, ret);
}

int order_consume(int link_fd) {
    return or_errno(recv(link_fd, NULL, 0, MSG_DONTWAIT));
}

int report_send(int link_fd, ReportKind kind, int value, const Error *error) {
    int32_t head[] = {kind, value};
    const struct iovec parts[] = {
        {head, sizeof(head)},
        {error ? (void *)error->text : NULL, error ? strlen(error->text) : 0},
    };
    return (int)unix_socket_send(link_fd, parts, ARRAY_SIZE(parts), NULL, 0);
}

int report_receive(int link_fd, Report *ret) {
    ssize_t got = recv(link_fd, ret, sizeof(*ret) - 1, MSG_DONTWAIT);
    if (got < 0 && errno == EAGAIN)
        return 0;
    if (got < (ssize_t)offsetof(Report, error))
        return -EPIPE;
    ((char *)ret)[got] = '\0';
    return 1;
}
