/*
 * Growing bytes. Requests hold secrets and a zygote's heap is inherited by every app, so bytes are
 * wiped whenever they are moved or dropped.
 */
#pragma once

#include "common/cleanup.h"

/* All zeroes is empty. */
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
