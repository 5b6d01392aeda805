#include "libzygote/wire.h"

#include <endian.h>

#include "common/strv.h"

#define RECORD_HEADER_SIZE 16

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
