/*
 * A message between supervisor and zygote: a verb, then KEY=VALUE fields, each ending in NUL, and
 * some descriptors. Being text, it reads the same on both ABIs. A key may repeat, and unknown keys
 * and verbs are ignored. control.h lists the verbs.
 */
#pragma once

#include "common/cleanup.h"
#include "common/unix-socket.h"

#define MESSAGE_SIZE_MAX ((size_t)128 * 1024)
#define MESSAGE_FDS_MAX UNIX_SOCKET_FDS_MAX

/* All zeroes is an empty message. It owns its descriptors. */
typedef struct Message {
    char *data;
    size_t size;
    size_t capacity;
    int fds[MESSAGE_FDS_MAX];
    size_t n_fds;
    int error; /* the first failure while it was built; sending reports it */
} Message;

Message message_new(const char *verb);
void message_done(Message *message);

void message_add(Message *message, const char *key, const char *format, ...) PRINTF(3, 4);
/* One field for each string. */
void message_add_strv(Message *message, const char *key, char *const *strv);
/* Attaches a duplicate, so the caller keeps its own. */
void message_add_fd(Message *message, const char *key, int fd);

const char *message_verb(const Message *message);
/* The first value under this key, or NULL. */
const char *message_get(const Message *message, const char *key);
/* The fallback stands in for a field that is absent or no number. */
int64_t message_get_signed(const Message *message, const char *key, int64_t fallback);
uint64_t message_get_unsigned(const Message *message, const char *key, uint64_t fallback);
int message_get_strv(const Message *message, const char *key, char ***ret);
/* Hands over the next descriptor under this key, or returns -EBADF. */
int message_take_fd(Message *message, const char *key);

/* For SOCK_SEQPACKET; neither waits. Receiving gives 1, 0 if nothing is there, -EPIPE at the end.
 * Descriptors that did not fit under the receiver's limit are missing from the message. */
int message_send(int socket_fd, const Message *message);
int message_receive(int socket_fd, Message *ret);
