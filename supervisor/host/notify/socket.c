#include "supervisor/host/notify/socket.h"

#include "supervisor/host/base/watch.h"

#define MESSAGES_PER_TURN 16
#define MESSAGES_PER_DRAIN 1024

/* Returns whether there was a datagram. */
static bool receive_one(NotifySocket *notify) {
    char text[NOTIFY_SIZE_MAX + 1];
    /* There is no room for descriptors, so the kernel closes them, which ends a barrier. */
    union {
        struct cmsghdr header;
        char space[CMSG_SPACE(sizeof(struct ucred))];
    } control = {0};
    struct iovec content = {text, NOTIFY_SIZE_MAX};
    struct msghdr header = {
        .msg_iov = &content,
        .msg_iovlen = 1,
        .msg_control = &control,
        .msg_controllen = sizeof(control),
    };

    ssize_t size = recvmsg(notify->bound.fd, &header, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    if (size < 0)
        return false;
    text[size] = '\0';
    if (header.msg_flags & MSG_TRUNC || control.header.cmsg_type != SCM_CREDENTIALS)
        return true;

    struct ucred sender;
    memcpy(&sender, CMSG_DATA(&control.header), sizeof(sender));
    NotifyMessage message = notify_message_parse(text);
    notify->handler(&message, &sender, notify->userdata);
    return true;
}

static void receive(NotifySocket *notify, int at_most) {
    for (int i = 0; i < at_most && notify->bound.fd >= 0 && receive_one(notify); i++)
        continue;
}

static int on_input(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    receive(userdata, MESSAGES_PER_TURN);
    return 0;
}

int notify_socket_open(NotifySocket *notify, const char *directory, const char *name,
                       NotifyHandler *handler, void *userdata, Error *error) {
    SocketConfig config = {name, SOCK_DGRAM, 0666, .pass_credentials = true};

    notify->handler = handler;
    notify->userdata = userdata;
    return bound_socket_open(directory, &config, &notify->bound, error);
}

int notify_socket_listen(NotifySocket *notify, sd_event *event) {
    if (notify->bound.fd < 0)
        return 0;
    return sd_event_add_io(event, &notify->source, notify->bound.fd, EPOLLIN, on_input, notify);
}

void notify_socket_drain(NotifySocket *notify) {
    receive(notify, MESSAGES_PER_DRAIN);
}

void notify_socket_close(NotifySocket *notify) {
    watch_end(&notify->source);
    bound_socket_done(&notify->bound);
}
