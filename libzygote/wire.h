/* The bytes on a zygote's socket, for both of its ends. docs/protocol.md describes them. */
#pragma once

#include <sys/uio.h>

#include "common/cleanup.h"

#define WIRE_REQUEST_SIZE_MAX ((size_t)2 << 20)
#define WIRE_ARGUMENTS_MAX 65536
#define WIRE_STDIO_FDS 3
#define WIRE_REQUEST_FDS_MAX 32
/* The most that one call of wire_send() or wire_receive() carries. */
#define WIRE_TRANSFER_FDS_MAX 64

/* As a request's first argument: the rest are escaped, and the zygote answers in records. */
#define WIRE_EXTENDED "--extended"

/* Growing bytes. All zeroes is empty. Requests hold secrets and a zygote's heap is inherited by
 * every app, so bytes are wiped whenever they are moved or dropped. */
typedef struct Buffer {
    char *data;
    size_t size;
    size_t capacity;
} Buffer;

/* Makes room for that many bytes more. */
int buffer_reserve(Buffer *buffer, size_t more);
int buffer_append(Buffer *buffer, const void *data, size_t size);
/* Drops that many bytes from the front. */
void buffer_consume(Buffer *buffer, size_t size);
void buffer_done(Buffer *buffer);

int wire_append_int32(Buffer *buffer, int32_t value);
/* An extended request with these options and this command. -E2BIG past the limits. */
int wire_append_request(Buffer *buffer, char *const *options, char *const *argv);
/* Undoes the escaping of NUL-terminated arguments, in place. Returns their new size. */
ssize_t wire_unescape(char *data, size_t size);

typedef enum RecordKind {
    RECORD_STARTED = 1,    /* value: 1 if wrapped. A pidfd comes with it. */
    RECORD_FAILED = 2,     /* value: an errno. The request was refused, or specialisation failed. */
    RECORD_UNRUNNABLE = 3, /* value: an errno. The target is missing or cannot be run. */
    RECORD_OTHER_ABI = 4,  /* This zygote lacks the ABI that was required. */
    RECORD_STATUS = 5,     /* value: as from waitpid(). The app stopped, continued or ended. */
} RecordKind;

#define RECORD_TEXT_MAX 4096

typedef struct Record {
    int32_t pid;
    int32_t kind;
    int32_t value;
    const char *text; /* without a NUL */
    size_t text_size;
} Record;

int wire_append_record(Buffer *buffer, const Record *record);
/* The size of the first record, which borrows from the buffer, or 0 if it is not complete. */
int wire_parse_record(const Buffer *buffer, Record *ret);

/* sendmsg() with descriptors. It does not wait. */
ssize_t wire_send(int socket_fd, const struct iovec *parts, size_t n_parts, const int *fds,
                  size_t n_fds);

typedef struct ReceivedFds {
    int fds[WIRE_TRANSFER_FDS_MAX];
    size_t count;
    bool truncated; /* more were sent than could be taken */
} ReceivedFds;

/* recvmsg(). Descriptors are added to those that are there. */
ssize_t wire_receive(int socket_fd, void *data, size_t size, ReceivedFds *received);
void received_fds_done(ReceivedFds *received);
