/* What a program that this process executed would inherit, put into a request instead. */
#pragma once

#include "common/error.h"
#include "launcher/terminal/terminal.h"
#include "libzygote/wire.h"
#include "libzygote/zygote.h"

typedef struct Caller {
    /* Those that exec would have kept, beyond stdio. One place is for the working directory. */
    int fds[WIRE_REQUEST_FDS_MAX - WIRE_STDIO_FDS - 1];
    size_t n_fds;
    int directory_fd;
    Terminal *terminal; /* or NULL */
} Caller;

/* Call caller_done() whether or not it succeeds. */
int caller_init(Caller *caller, Error *error);
int caller_describe(const Caller *caller, ZygoteRequest *request);
/* So that whoever is at the other end of a pipe sees it close when the app closes it. */
void caller_let_go(Caller *caller);
void caller_done(Caller *caller);
