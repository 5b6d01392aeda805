#include "common/control/message.h"

#include <fcntl.h>

#include "common/parse.h"
#include "common/strv.h"
#include "common/text.h"
#include "common/vector.h"

static void append(Message *message, const char *bytes, size_t size) {
    if (message->error == 0 && message->size + size > MESSAGE_SIZE_MAX)
        message->error = -EMSGSIZE;
    if (message->error == 0)
        message->error = array_reserve(&message->data, &message->capacity, message->size + size, 1);
    if (message->error < 0)
        return;
    memcpy(message->data + message->size, bytes, size);
    message->size += size;
}

Message message_new(const char *verb) {
    Message message = {0};
    append(&message, verb, strlen(verb) + 1);
    return message;
}

void message_done(Message *message) {
    for (size_t i = 0; i < message->n_fds; i++)
        close_fd(&message->fds[i]);
    free(message->data);
    *message = (Message){0};
}

void message_add(Message *message, const char *key, const char *format, ...) {
    auto_free char *value = text_format_rest(format);
    if (!value) {
        message->error = -ENOMEM;
        return;
    }
    append(message, key, strlen(key));
    append(message, "=", 1);
    append(message, value, strlen(value) + 1);
}

void message_add_strv(Message *message, const char *key, char *const *strv) {
    STRV_FOREACH(text, strv)
        message_add(message, key, "%s", text);
}

void message_add_fd(Message *message, const char *key, int fd) {
    int copy = message->n_fds < MESSAGE_FDS_MAX ? or_errno(fcntl(fd, F_DUPFD_CLOEXEC, 3)) : -E2BIG;
    if (copy < 0) {
        message->error = copy;
        return;
    }
    message_add(message, key, "%zu", message->n_fds);
    message->fds[message->n_fds++] = copy;
}

const char *message_verb(const Message *message) {
    return text_or(message->data, "");
}

/* The value after "previous", or the first if that is NULL. NULL when there is no more. */
static const char *message_next(const Message *message, const char *key, const char *previous) {
    if (!message->data)
        return NULL;

    const char *field = text_or(previous, message->data);
    while ((field += strlen(field) + 1) < message->data + message->size) {
        const char *rest = text_after(field, key);
        if (rest && rest[0] == '=')
            return rest + 1;
    }
    return NULL;
}

const char *message_get(const Message *message, const char *key) {
    return message_next(message, key, NULL);
}

int64_t message_get_signed(const Message *message, const char *key, int64_t fallback) {
    (void)parse_signed(text_or(message_get(message, key), ""), INT64_MIN, INT64_MAX, &fallback);
    return fallback;
}

uint64_t message_get_unsigned(const Message *message, const char *key, uint64_t fallback) {
    (void)parse_unsigned(text_or(message_get(message, key), ""), UINT64_MAX, &fallback);
    return fallback;
}

int message_get_strv(const Message *message, const char *key, char ***ret) {
    StrvBuilder builder = {0};
    for (const char *value = NULL; (value = message_next(message, key, value));)
        strv_add(&builder, value);
    return strv_finish(&builder, ret);
}

int message_take_fd(Message *message, const char *key) {
    for (const char *value = NULL; (value = message_next(message, key, value));) {
        uint64_t index;
        if (parse_unsigned(value, MESSAGE_FDS_MAX, &index) == 0 && index < message->n_fds &&
            message->fds[index] >= 0)
            return take_fd(&message->fds[index]);
    }
    return -EBADF;
}

int message_send(int socket_fd, const Message *message) {
    struct iovec content = {message->data, message->size};

    if (message->error < 0)
        return message->error;
    ssize_t sent = unix_socket_send(socket_fd, &content, 1, message->fds, message->n_fds);
    return sent < 0 ? (int)sent : 0;
}

static ssize_t peek_size(int socket_fd) {
    ssize_t size = recv(socket_fd, NULL, 0, MSG_DONTWAIT | MSG_PEEK | MSG_TRUNC);
    /* A peer that died with mail unread is reported once, ahead of what it had sent. */
    if (size < 0 && errno == ECONNRESET)
        size = recv(socket_fd, NULL, 0, MSG_DONTWAIT | MSG_PEEK | MSG_TRUNC);
    return size;
}

int message_receive(int socket_fd, Message *ret) {
    ssize_t size = peek_size(socket_fd);
    if (size < 0)
        return errno == EAGAIN || errno == EINTR ? 0 : -errno;
    if (size == 0)
        return -EPIPE;

    auto_free char *data = calloc(1, (size_t)size + 1);
    if (!data)
        return -ENOMEM;
    ReceivedFds received = {0};
    ssize_t got = unix_socket_receive(socket_fd, data, (size_t)size, &received);
    if (got < 0)
        return (int)got;

    *ret = (Message){
        .data = TAKE(data),
        .size = (size_t)size,
        .capacity = (size_t)size,
        .n_fds = received.count,
    };
    memcpy(ret->fds, received.fds, received.count * sizeof(int));
    return 1;
}
