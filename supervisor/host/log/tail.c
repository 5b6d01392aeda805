#include "supervisor/host/log/tail.h"

#include "common/vector.h"

/* Each line is this, unaligned, then its text and a NUL. */
typedef struct __attribute__((packed)) LineHeader {
    usec_t time;
    pid_t pid;
} LineHeader;

bool tail_next(const Tail *tail, size_t *cursor, TailLine *ret) {
    if (*cursor >= tail->end)
        return false;

    const LineHeader *header = (const LineHeader *)(tail->data + *cursor);
    *ret = (TailLine){header->time, header->pid, (const char *)(header + 1)};
    *cursor += sizeof(*header) + strlen(ret->text) + 1;
    return true;
}

size_t tail_seek(const Tail *tail, size_t n_lines) {
    size_t cursor = tail->start;
    TailLine skipped;

    for (size_t left = tail->n_lines; left > n_lines; left--)
        tail_next(tail, &cursor, &skipped);
    return cursor;
}

void tail_add(Tail *tail, size_t limit, TailLine line) {
    size_t text_size = strlen(line.text) + 1;
    size_t size = sizeof(LineHeader) + text_size;
    TailLine oldest;

    while (tail->end - tail->start + size > limit && tail_next(tail, &tail->start, &oldest))
        tail->n_lines--;
    if (tail->start > limit) {
        tail->end -= tail->start;
        memmove(tail->data, tail->data + tail->start, tail->end);
        tail->start = 0;
    }
    if (array_reserve(&tail->data, &tail->capacity, tail->end + size, 1) < 0)
        return;

    LineHeader *header = (LineHeader *)(tail->data + tail->end);
    *header = (LineHeader){line.time, line.pid};
    memcpy(header + 1, line.text, text_size);
    tail->end += size;
    tail->n_lines++;
}

void tail_done(Tail *tail) {
    free(tail->data);
    *tail = (Tail){0};
}
