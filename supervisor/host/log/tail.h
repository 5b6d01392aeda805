/* The most recent lines of a service's output. */
#pragma once

#include <sys/types.h>

#include "common/cleanup.h"
#include "common/usec.h"

typedef struct TailLine {
    usec_t time; /* on the wall clock */
    pid_t pid;
    const char *text;
} TailLine;

/* All zeroes is empty, and costs nothing until there is output. */
typedef struct Tail {
    char *data;
    size_t start;
    size_t end;
    size_t capacity;
    size_t n_lines;
} Tail;

/* Forgets the oldest lines to stay within the limit, but always keeps the newest. */
void tail_add(Tail *tail, size_t limit, TailLine line);
/* A cursor for the last so many lines. */
size_t tail_seek(const Tail *tail, size_t n_lines);
bool tail_next(const Tail *tail, size_t *cursor, TailLine *ret);
void tail_done(Tail *tail);
