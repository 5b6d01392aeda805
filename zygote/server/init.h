/* What a zygote gets from whoever started it: Android's init, systemd or the supervisor. */
#pragma once

#include "common/error.h"
#include "common/strv.h"

typedef struct Init {
    int socket_fd;
    int pool_socket_fd;        /* or -1 */
    const char *notify_socket; /* or NULL */
    StrvBuilder bound_paths;   /* of the sockets that the zygote made itself */
} Init;

#define INIT_NONE ((Init){.socket_fd = -1, .pool_socket_fd = -1})

/* The control socket, or -1. */
int init_control_fd(void);
/* The socket for a copy of the zygote, or -1. */
int init_copy_fd(void);
/* Finds or makes the sockets, which then listen. The pool's name may be NULL. */
int init_take_sockets(Init *init, const char *name, const char *pool_name, Error *error);
/* Takes all that was meant for the zygote out of the environment that its children inherit. */
void init_clean_environment(Init *init);
/* The path that the socket is bound to, as a new string, or NULL. */
char *init_socket_path(const Init *init);
void init_notify_ready(const Init *init);
void init_done(Init *init);
