/*
 * How a live run directs its stand-ins: files for each service, in "cues" beside the runtime
 * directory. The same program writes and reads them.
 */
#pragma once

#include "zygotectl/policy-testing/world/conduct.h"

/* Stand-ins do not begin while this directory is locked. */
#define CUE_DIRECTORY "cues"
/* Tells a stand-in to read its cue again, and wakes it if it hangs. */
#define CUE_SIGNAL SIGCONT

typedef struct Cue {
    Role role;
    pid_t exit_pid; /* the one run that is to exit now, or 0 */
    int exit_status;
} Cue;

int cue_write(int directory_fd, const char *service, const Cue *cue);
/* That of a healthy program, if there is none. */
Cue cue_read(int directory_fd, const char *service);

/* The properties that its next run sets, as NAME=VALUE. They have a file of their own. */
int cue_write_settings(int directory_fd, const char *service, char *const *settings);
/* Empty if there are none. */
char **cue_read_settings(int directory_fd, const char *service);
