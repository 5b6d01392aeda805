/* Stands in for an app: signals for this process go to it, and when it stops, so does this one. */
#pragma once

#include "libzygote/zygote.h"

/* From now on signals wait for the relay. Returns a descriptor for the next two. */
int relay_catch_signals(void);
/* Until the app has started or failed. A signal that comes first ends this process as usual. */
int relay_await_start(ZygoteClient *client, ZygoteApp *app, int signal_fd);
/* Until the app is in a final state. */
int relay_run(ZygoteClient *client, ZygoteApp *app, int signal_fd);
