#include "supervisor/host/base/connect.h"

#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <linux/rtnetlink.h>
#include <linux/sock_diag.h>
#include <linux/unix_diag.h>
#include <netdb.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include "common/unix-socket.h"

#define LOOK_INTERVAL_MSEC 20

typedef union Address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} Address;

typedef struct DiagReply {
    struct nlmsghdr header;
    union {
        struct inet_diag_msg inet;
        struct {
            struct unix_diag_msg message;
            struct rtattr first;
            uint32_t peer_inode;
        } local;
        char room[1024];
    };
} DiagReply;

/* Returns whether the kernel knows that socket. */
static bool ask_kernel(const void *request, size_t size, DiagReply *reply) {
    struct nlmsghdr header = {NLMSG_LENGTH(size), SOCK_DIAG_BY_FAMILY, NLM_F_REQUEST};
    struct iovec parts[] = {{&header, sizeof(header)}, {(void *)request, size}};

    auto_close int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_SOCK_DIAG);
    return fd >= 0 && writev(fd, parts, ARRAY_SIZE(parts)) > 0 &&
           read(fd, reply, sizeof(*reply)) > 0 && reply->header.nlmsg_type == SOCK_DIAG_BY_FAMILY;
}

/* The far end of a connection has an inode from the moment that it is accepted. */
static bool unix_is_accepted(int fd) {
    struct stat own = {0};
    DiagReply reply = {0};

    (void)fstat(fd, &own);
    struct unix_diag_req request = {AF_UNIX, .udiag_ino = (uint32_t)own.st_ino,
                                    .udiag_show = UDIAG_SHOW_PEER,
                                    .udiag_cookie = {INET_DIAG_NOCOOKIE, INET_DIAG_NOCOOKIE}};
    return ask_kernel(&request, sizeof(request), &reply) &&
           reply.local.first.rta_type == UNIX_DIAG_PEER && reply.local.peer_inode != 0;
}

static void copy_address(const Address *address, __be32 *ret_words, __be16 *ret_port) {
    *ret_port = address->any.sa_family == AF_INET ? address->v4.sin_port : address->v6.sin6_port;
    if (address->any.sa_family == AF_INET)
        memcpy(ret_words, &address->v4.sin_addr, sizeof(address->v4.sin_addr));
    else
        memcpy(ret_words, &address->v6.sin6_addr, sizeof(address->v6.sin6_addr));
}

static bool tcp_is_accepted(int fd) {
    struct inet_diag_req_v2 request = {.sdiag_protocol = IPPROTO_TCP,
                                       .id.idiag_cookie = {INET_DIAG_NOCOOKIE, INET_DIAG_NOCOOKIE}};
    Address own = {0}, far = {0};
    DiagReply reply = {0};

    if (getsockname(fd, &own.any, &(socklen_t){sizeof(own)}) < 0 ||
        getpeername(fd, &far.any, &(socklen_t){sizeof(far)}) < 0)
        return false;
    request.sdiag_family = (uint8_t)own.any.sa_family;
    copy_address(&far, request.id.idiag_src, &request.id.idiag_sport);
    copy_address(&own, request.id.idiag_dst, &request.id.idiag_dport);
    /* Until the handshake is over, the answer is about the listener. */
    if (ask_kernel(&request, sizeof(request), &reply))
        return reply.inet.id.idiag_dport != 0 && reply.inet.idiag_inode != 0;

    /* Of another machine, no more can be known. */
    bool is_loopback = far.any.sa_family == AF_INET &&
                       ntohl(far.v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return !is_loopback &&
           memcmp(request.id.idiag_src, request.id.idiag_dst, sizeof(request.id.idiag_src)) != 0;
}

/* Most servers hang up on a client that has nothing to say, and that is answer enough. */
static void await_accept(int fd, bool (*is_accepted)(int fd)) {
    struct pollfd reaction = {fd, POLLIN};

    (void)shutdown(fd, SHUT_WR);
    while (poll(&reaction, 1, LOOK_INTERVAL_MSEC) <= 0 && !is_accepted(fd))
        continue;
}

static int connect_to_path(const char *path, Error *error) {
    int fd = unix_socket_connect(path, SOCK_STREAM);
    if (fd == -EPROTOTYPE)
        fd = unix_socket_connect(path, SOCK_SEQPACKET);
    return fd < 0 ? error_errno(error, fd, "cannot connect to %s", path) : fd;
}

DEFINE_AUTO(struct addrinfo *, freeaddrinfo)

static int connect_to_host(const char *host, const char *port, Error *error) {
    static const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    AUTO(freeaddrinfo) struct addrinfo *found = NULL;

    int r = getaddrinfo(host, port, &hints, &found);
    if (r != 0)
        return error_set(error, EHOSTUNREACH, "cannot find %s: %s", host, gai_strerror(r));
    for (const struct addrinfo *each = found; each; each = each->ai_next) {
        auto_close int fd = socket(each->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (fd >= 0 && connect(fd, each->ai_addr, each->ai_addrlen) == 0)
            return take_fd(&fd);
        r = errno;
    }
    return error_errno(error, r, "cannot connect to %s port %s", host, port);
}

int connect_until_accepted(const ProbeConfig *probe, Error *error) {
    auto_close int fd = probe->path ? connect_to_path(probe->path, error)
                                    : connect_to_host(probe->host, probe->port, error);
    if (fd < 0)
        return fd;
    await_accept(fd, probe->path ? unix_is_accepted : tcp_is_accepted);
    return 0;
}
