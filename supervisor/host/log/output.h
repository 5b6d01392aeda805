/* Reads a process's stdout and stderr from a pipe, and turns them into lines for the log. */
#pragma once

#include "common/error.h"
#include "supervisor/host/log/journal.h"
#include "supervisor/host/log/tail.h"

/* What a service and its apps have written, over all of its runs. */
typedef struct ServiceLog {
    char *service;
    unsigned abi;
    Tail tail;
    uint64_t n_lines_dropped;
} ServiceLog;

/* How many lines may reach the log's destination. The tail gets them all. */
typedef struct OutputBudget {
    usec_t window_start;
    unsigned n_lines;
    uint64_t n_unreported;
} OutputBudget;

/* All zeroes is closed. */
typedef struct Output {
    Journal *journal;
    ServiceLog *log;  /* NULL for a command's */
    const char *name; /* NULL for the service's */
    pid_t pid;
    Tail *app_tail; /* if it is an app's: it has its lines, and so does its zygote */
    bool is_quiet;  /* its lines go to the tail alone */
    sd_event_source *source;
    OutputBudget budget;
    char *partial; /* a line whose end has not come yet */
    size_t partial_size;
} Output;

/* Makes a pipe, and returns the end to write to. */
int output_open(Output *output, Error *error);
/* Reads from a pipe that was made elsewhere, and owns the descriptor. */
int output_attach(Output *output, int fd);
/* With 0, the pipe is left unread until the writer is known, so that no line goes out nameless. */
void output_set_writer(Output *output, pid_t pid);
/* Reads what is there, within a bound, since a descendant may still be writing. Ends the line. */
void output_drain(Output *output);
void output_close(Output *output);
/* Adds a line of the supervisor's own to the tail alone. It is escaped here. */
void output_add_note(const Output *output, const char *text);
