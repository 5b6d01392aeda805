#include "common/control/channel.h"

struct QueuedMessage {
    QueuedMessage *next;
    Message message;
};

static int enqueue(Channel *channel, Message *message) {
    if (message->error < 0)
        return message->error;
    if (channel->n_queued >= CHANNEL_QUEUE_MAX)
        return -ENOBUFS;
    QueuedMessage *entry = malloc(sizeof(*entry));
    if (!entry)
        return -ENOMEM;

    *entry = (QueuedMessage){.message = *message};
    *message = (Message){0};
    if (channel->first)
        channel->last->next = entry;
    else
        channel->first = entry;
    channel->last = entry;
    channel->n_queued++;
    return 0;
}

static void drop_first(Channel *channel) {
    QueuedMessage *entry = channel->first;
    channel->first = entry->next;
    channel->n_queued--;
    message_done(&entry->message);
    free(entry);
}

int channel_send(Channel *channel, Message *message) {
    int r = channel_has_backlog(channel) ? -EAGAIN : message_send(channel->fd, message);
    if (r == -EAGAIN)
        r = enqueue(channel, message);
    message_done(message);
    return r;
}

int channel_flush(Channel *channel) {
    while (channel->first) {
        int r = message_send(channel->fd, &channel->first->message);
        if (r == -EAGAIN)
            return 0;
        drop_first(channel);
        if (r < 0)
            return r;
    }
    return 0;
}

void channel_done(Channel *channel) {
    while (channel->first)
        drop_first(channel);
    close_fd(&channel->fd);
}
