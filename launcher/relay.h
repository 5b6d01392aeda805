/* Stands in for an app: signals for this process go to it, and when it stops, so does this one. */
#pragma once

#include "launcher/terminal/terminal.h"
#include "libzygote/zygote.h"

typedef struct Relay {
    ZygoteClient *client;
    ZygoteApp *app;     /* for the caller to start */
    Terminal *terminal; /* borrowed, or NULL */
    int signal_fd;
    bool has_seen_ctrl_c;
} Relay;

/* From now on signals wait for the relay. */
int relay_init(Relay *relay, const char *runtime_dir, Terminal *terminal);
void relay_done(Relay *relay);
/* Until the app has started or failed. A signal that comes first ends this process as usual. */
int relay_await_start(Relay *relay);
/* Until the app is in a final state, and all of its output is on the terminal. */
int relay_run(Relay *relay);
