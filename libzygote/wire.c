#include "libzygote/wire.h"

#include <endian.h>
#include <sys/socket.h>

#include "common/strv.h"

#define RECORD_HEADER_SIZE 16

typedef union Rights {
    struct cmsghdr header;
    char space[CMSG_SPACE(WIRE_TRANSFER_FDS_MAX * sizeof(int))];
} Rights;

int buffer_reserve(Buffer *buffer, size_t more) {
    if (buffer->capacity - buffer->size >= more)
        return 0;

    Buffer larger = {.size = buffer->size};
    larger.capacity = MAX(buffer->size + more, MAX(2 * buffer->capacity, 256));
    larger.data = malloc(larger.capacity);
    if (!larger.data)
        return -ENOMEM;
    if (buffer->size > 0)
        memcpy(larger.data, buffer->data, buffer->size);
    buffer_done(buffer);
    *buffer = larger;
    return 0;
}

int buffer_append(Buffer *buffer, const void *data, size_t size) {
    int r = buffer_reserve(buffer, size);
    if (r < 0 || size == 0)
        return r;
    memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
    return 0;
}

void buffer_consume(Buffer *buffer, size_t size) {
    if (size == 0)
        return;
    buffer->size -= size;
    memmove(buffer->data, buffer->data + size, buffer->size);
    explicit_bzero(buffer->data + buffer->size, size);
}

void buffer_done(Buffer *buffer) {
    buffer_consume(buffer, buffer->size);
    free(buffer->data);
    *buffer = (Buffer){0};
}

int wire_append_int32(Buffer *buffer, int32_t value) {
    uint32_t encoded = htobe32((uint32_t)value);
    return buffer_append(buffer, &encoded, sizeof(encoded));
}

static int append_arguments(Buffer *buffer, char *const *arguments) {
    STRV_FOREACH(argument, arguments) {
        int r = buffer_reserve(buffer, 2 * strlen(argument) + 1);
        if (r < 0)
            return r;

        char *out = buffer->data + buffer->size;
        for (const char *in = argument; *in != '\0'; in++) {
            if (*in == '\\' || *in == '\n' || *in == '\r')
                *out++ = '\\';
            *out++ = *in == '\n' ? 'n' : *in == '\r' ? 'r' : *in;
        }
        *out++ = '\n';
        buffer->size = out - buffer->data;
    }
    return 0;
}

int wire_append_request(Buffer *buffer, char *const *options, char *const *argv) {
    size_t start = buffer->size;
    size_t count = 1 + strv_length(options) + (argv ? 1 + strv_length(argv) : 0);
    char head[64];

    int r = buffer_append(buffer, head, sprintf(head, "%zu\n" WIRE_EXTENDED "\n", count));
    if (r >= 0)
        r = append_arguments(buffer, options);
    if (r >= 0 && argv)
        r = buffer_append(buffer, "--\n", 3);
    if (r >= 0)
        r = append_arguments(buffer, argv);
    if (r >= 0 && (count > WIRE_ARGUMENTS_MAX || buffer->size - start > WIRE_REQUEST_SIZE_MAX))
        r = -E2BIG;
    if (r < 0)
        buffer->size = start;
    return r;
}

ssize_t wire_unescape(char *data, size_t size) {
    char *out = memchr(data, '\\', size);
    if (!out)
        return (ssize_t)size;

    for (const char *in = out; in < data + size; in++) {
        if (*in != '\\') {
            *out++ = *in;
            continue;
        }
        in++;
        if (*in != '\\' && *in != 'n' && *in != 'r')
            return -EINVAL;
        *out++ = *in == 'n' ? '\n' : *in == 'r' ? '\r' : '\\';
    }
    return out - data;
}

int wire_append_record(Buffer *buffer, const Record *record) {
    uint32_t header[] = {htobe32(record->pid), htobe32(record->kind), htobe32(record->value),
                         htobe32(record->text_size)};

    int r = buffer_reserve(buffer, sizeof(header) + record->text_size);
    if (r >= 0)
        r = buffer_append(buffer, header, sizeof(header));
    return r < 0 ? r : buffer_append(buffer, record->text, record->text_size);
}

int wire_parse_record(const Buffer *buffer, Record *ret) {
    uint32_t header[RECORD_HEADER_SIZE / sizeof(uint32_t)];

    if (buffer->size < sizeof(header))
        return 0;
    memcpy(header, buffer->data, sizeof(header));
    size_t text_size = be32toh(header[3]);
    if (text_size > RECORD_TEXT_MAX)
        return -EBADMSG;
    if (buffer->size < sizeof(header) + text_size)
        return 0;

    *ret = (Record){
        .pid = (int32_t)be32toh(header[0]),
        .kind = (int32_t)be32toh(header[1]),
        .value = (int32_t)be32toh(header[2]),
        .text = buffer->data + sizeof(header),
        .text_size = text_size,
    };
    return (int)(sizeof(header) + text_size);
}

ssize_t wire_send(int socket_fd, const struct iovec *parts, size_t n_parts, const int *fds,
                  size_t n_fds) {
    struct msghdr message = {.msg_iov = (struct iovec *)parts, .msg_iovlen = n_parts};
    Rights rights = {0};

    if (n_fds > WIRE_TRANSFER_FDS_MAX)
        return -E2BIG;
    if (n_fds > 0) {
        message.msg_control = &rights;
        message.msg_controllen = CMSG_SPACE(n_fds * sizeof(int));
        rights.header.cmsg_level = SOL_SOCKET;
        rights.header.cmsg_type = SCM_RIGHTS;
        rights.header.cmsg_len = CMSG_LEN(n_fds * sizeof(int));
        memcpy(CMSG_DATA(&rights.header), fds, n_fds * sizeof(int));
    }
    return or_errno(sendmsg(socket_fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL));
}

static void take_rights(const struct cmsghdr *control, ReceivedFds *received) {
    for (size_t at = 0; CMSG_LEN(at + sizeof(int)) <= control->cmsg_len; at += sizeof(int)) {
        int fd;
        memcpy(&fd, CMSG_DATA(control) + at, sizeof(fd));
        if (received->count < WIRE_TRANSFER_FDS_MAX) {
            received->fds[received->count++] = fd;
        } else {
            close(fd);
            received->truncated = true;
        }
    }
}

ssize_t wire_receive(int socket_fd, void *data, size_t size, ReceivedFds *received) {
    Rights rights;
    struct iovec content = {data, size};
    struct msghdr message = {
        .msg_iov = &content,
        .msg_iovlen = 1,
        .msg_control = &rights,
        .msg_controllen = sizeof(rights),
    };

    ssize_t got = TEMP_FAILURE_RETRY(recvmsg(socket_fd, &message, MSG_CMSG_CLOEXEC));
    if (got < 0)
        return -errno;
    for (struct cmsghdr *each = CMSG_FIRSTHDR(&message); each; each = CMSG_NXTHDR(&message, each))
        if (each->cmsg_level == SOL_SOCKET && each->cmsg_type == SCM_RIGHTS)
            take_rights(each, received);
    if (message.msg_flags & MSG_CTRUNC)
        received->truncated = true;
    return got;
}

void received_fds_done(ReceivedFds *received) {
    while (received->count > 0)
        close_fd(&received->fds[--received->count]);
    received->truncated = false;
}
