#include "libzygote/buffer.h"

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
