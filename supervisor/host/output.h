/* Reads a process's stdout and stderr from a pipe, and turns them into lines for the log. */
#pragma once

#include <systemd/sd-event.h>

#include "common/error.h"
#include "common/usec.h"

typedef struct Host Host;
typedef struct Unit Unit;

/* How many lines may reach the log's destination. The tail gets them all. */
typedef struct OutputBudget {
    usec_t window_start;
    unsigned n_lines;
    uint64_t n_unreported;
} OutputBudget;

/* All zeroes is closed. */
typedef struct Output {
    Host *host;
    Unit *unit;       /* whose tail gets the lines; NULL for a command's */
    const char *name; /* NULL for the unit's */
    pid_t pid;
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
