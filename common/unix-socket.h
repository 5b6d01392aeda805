/* AF_UNIX sockets, and passing descriptors. An address is a path, or an abstract name after "@". */
#pragma once

#include <stdbool.h>
#include <sys/socket.h>
#include <sys/un.h>

/* The most that one call sends or receives. */
#define UNIX_SOCKET_FDS_MAX 64

/* Returns the length to pass along with it, or -ENAMETOOLONG. */
int unix_socket_address(const char *address, struct sockaddr_un *ret);
/* Each returns a descriptor. The type may include SOCK_NONBLOCK. */
int unix_socket_connect(const char *address, int type);
int unix_socket_bind(const char *address, int type);
/* Sends the text as one datagram, and waits if the receiver is full. */
int unix_socket_send_text(const char *address, const char *text);

typedef struct ReceivedFds {
    int fds[UNIX_SOCKET_FDS_MAX];
    size_t count;
    bool truncated; /* more were sent than could be taken */
} ReceivedFds;

/* sendmsg() and recvmsg(), never waiting. Descriptors are added to those received before. */
ssize_t unix_socket_send(int socket_fd, const struct iovec *parts, size_t n_parts, const int *fds,
                         size_t n_fds);
ssize_t unix_socket_receive(int socket_fd, void *data, size_t size, ReceivedFds *received);
/* The same, but the message stays, with its descriptors. */
ssize_t unix_socket_peek(int socket_fd, void *data, size_t size, ReceivedFds *received);
void received_fds_done(ReceivedFds *received);
