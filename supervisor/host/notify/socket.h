/*
 * Where a service's sd_notify() arrives. Each run has a socket of its own, bound before the fork
 * and read once more before its end is dealt with, so no message is lost to a race.
 */
#pragma once

#include <sys/socket.h>
#include <systemd/sd-event.h>

#include "supervisor/host/base/sockets.h"
#include "supervisor/host/notify/message.h"

/* Anyone can send, because a daemon may change its user. The handler checks who did. */
typedef void NotifyHandler(const NotifyMessage *message, const struct ucred *sender,
                           void *userdata);

typedef struct NotifySocket {
    BoundSocket bound;
    sd_event_source *source;
    NotifyHandler *handler;
    void *userdata;
} NotifySocket;

#define NOTIFY_SOCKET_NONE ((NotifySocket){BOUND_SOCKET_NONE})

/* Messages queue up until it listens. */
int notify_socket_open(NotifySocket *notify, const char *directory, const char *name,
                       NotifyHandler *handler, void *userdata, Error *error);
/* These do nothing to one that is not open. */
int notify_socket_listen(NotifySocket *notify, sd_event *event);
void notify_socket_drain(NotifySocket *notify);
void notify_socket_close(NotifySocket *notify);
