/* The most recent lines of a service's output. */
#pragma once

#include <sys/types.h>

#include "common/cleanup.h"
#include "common/usec.h"

typedef struct TailLine {
    usec_t time; /* on the wall clock */
    pid_t pid;
    const char *text;
    uint64_t sequence;  /* counts the lines of all services, from 1 */
    const char *writer; /* the service, or an app or a command of it */
    bool is_of_app;
} TailLine;

/* All zeroes is empty, and costs nothing until there is output. */
typedef struct Tail {
    char *data;
    size_t start;
    size_t end;
    size_t capacity;
    size_t n_lines;
    uint64_t newest;    /* the sequence number of its last line */
    uint64_t forgotten; /* and of the last that it has dropped */
} Tail;

/* Forgets the oldest lines to stay within the limit, but always keeps the newest. */
void tail_add(Tail *tail, size_t limit, TailLine line);
/* A cursor for the last so many lines. */
size_t tail_seek(const Tail *tail, size_t n_lines);
bool tail_next(const Tail *tail, size_t *cursor, TailLine *ret);
void tail_done(Tail *tail);
