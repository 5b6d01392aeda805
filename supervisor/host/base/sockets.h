/* Named sockets in the runtime directory. */
#pragma once

#include "supervisor/config/model.h"

typedef struct BoundSocket {
    int fd;
    char *path;
    ino_t inode;
    uint64_t serial; /* unlike an inode, it is never used again */
} BoundSocket;

#define BOUND_SOCKET_NONE ((BoundSocket){.fd = -1})

/* Binds DIRECTORY/NAME in place of whatever is there, and listens if it is of a kind that does.
 * Nobody can connect before it has its owner and mode. */
int bound_socket_open(const char *directory, const SocketConfig *config, BoundSocket *ret,
                      Error *error);
bool bound_socket_has_its_name(const BoundSocket *bound);
/* Removes the name too, unless it has passed to another socket. */
void bound_socket_done(BoundSocket *bound);
