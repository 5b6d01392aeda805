/* A choice of lines from one tail or several. It is valid only until one of them grows. */
#pragma once

#include "supervisor/host/log/tail.h"

/* All zeroes lets every line pass. */
typedef struct LineFilter {
    uint64_t after; /* a sequence number */
    const char *app;
    pid_t pid;
    bool only_own; /* of the service and its commands: not its apps', nor the supervisor's notes */
} LineFilter;

/* All zeroes is empty. */
typedef struct Lines {
    TailLine *items;
    size_t count;
    size_t capacity;
} Lines;

int lines_collect(Lines *lines, const Tail *tail, LineFilter filter);
/* Into the order in which they were written, with each line once. */
void lines_merge(Lines *lines);
/* The index at which the last so many begin. */
size_t lines_last(const Lines *lines, size_t count);
void lines_done(Lines *lines);
