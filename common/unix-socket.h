/* AF_UNIX sockets by address: a path, or an abstract name after "@". */
#pragma once

#include <sys/socket.h>
#include <sys/un.h>

/* Returns the length to pass along with it, or -ENAMETOOLONG. */
int unix_socket_address(const char *address, struct sockaddr_un *ret);
/* Each returns a descriptor. The type may include SOCK_NONBLOCK. */
int unix_socket_connect(const char *address, int type);
int unix_socket_bind(const char *address, int type);
/* Sends the text as one datagram, and waits if the receiver is full. */
int unix_socket_send_text(const char *address, const char *text);
