#include "supervisor/host/log/tail.h"

#include "common/vector.h"

/* Each line is this, unaligned, then its writer and its text, each with a NUL. */
typedef struct __attribute__((packed)) LineHeader {
    usec_t time;
    uint64_t sequence;
    pid_t pid;
    bool is_of_app;
} LineHeader;

bool tail_next(const Tail *tail, size_t *cursor, TailLine *ret) {
    if (*cursor >= tail->end)
        return false;

    const LineHeader *header = (const LineHeader *)(tail->data + *cursor);
    const char *writer = (const char *)(header + 1);
    const char *text = strchr(writer, '\0') + 1;
    *ret = (TailLine){header->time, header->pid, text, header->sequence, writer, header->is_of_app};
    *cursor = (size_t)(strchr(text, '\0') + 1 - tail->data);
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
    size_t size = sizeof(LineHeader) + strlen(line.writer) + 1 + strlen(line.text) + 1;
    TailLine oldest;

    while (tail->end - tail->start + size > limit && tail_next(tail, &tail->start, &oldest)) {
        tail->n_lines--;
        tail->forgotten = oldest.sequence;
    }
    if (tail->start > limit) {
        tail->end -= tail->start;
        memmove(tail->data, tail->data + tail->start, tail->end);
        tail->start = 0;
    }
    if (array_reserve(&tail->data, &tail->capacity, tail->end + size, 1) < 0)
        return;

    LineHeader *header = (LineHeader *)(tail->data + tail->end);
    *header = (LineHeader){line.time, line.sequence, line.pid, line.is_of_app};
    stpcpy(stpcpy((char *)(header + 1), line.writer) + 1, line.text);
    tail->newest = line.sequence;
    tail->end += size;
    tail->n_lines++;
}

void tail_done(Tail *tail) {
    free(tail->data);
    *tail = (Tail){0};
}
