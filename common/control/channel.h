/* One end of the control socket. What the other end is too slow to take waits in a queue. */
#pragma once

#include "common/control/message.h"

#define CHANNEL_QUEUE_MAX 65536

typedef struct QueuedMessage QueuedMessage;

typedef struct Channel {
    int fd;
    QueuedMessage *first;
    QueuedMessage *last;
    size_t n_queued;
} Channel;

#define CHANNEL_CLOSED ((Channel){.fd = -1})

/* Consumes the message, whatever happens. -ENOBUFS when the queue is full. */
int channel_send(Channel *channel, Message *message);
/* Call when the socket is writable, for as long as there is a backlog. */
int channel_flush(Channel *channel);
void channel_done(Channel *channel);

static inline bool channel_has_backlog(const Channel *channel) {
    return channel->first != NULL;
}
