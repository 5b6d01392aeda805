/*
 * Everything that a new process needs in order to become a service. The supervisor's own child
 * enters it and executes the program; for a forked-by service it travels to the zygote, whose
 * child enters it and runs the target.
 */
#pragma once

#include "common/launch/mark.h"
#include "common/launch/profile.h"

#define LAUNCH_FDS_MAX 48

/* It borrows what it points to, and its descriptors. */
typedef struct Launch {
    char **argv;
    char **environment; /* complete: it replaces the inherited one */
    /* Variables that are set to the process's own pid, such as WATCHDOG_PID and LISTEN_PID. */
    char **pid_variables;
    char **pid_files;      /* the pid is written to each, before privileges are dropped */
    const char *directory; /* entered as the new user; NULL stays */
    Mark mark;             /* or MARK_NONE to keep the inherited one */
    int cgroup_fd;         /* to enter, or -1 */
    /* A process group and not a session: one that is alone in its session ignores SIGTSTP. */
    bool keep_session;
    bool signals_are_reset; /* by the caller, which had time to spare */
    /* fds[n] becomes descriptor n, and -1 becomes /dev/null. There are at least three. */
    int fds[LAUNCH_FDS_MAX];
    size_t n_fds;
    Profile profile;
} Launch;

/*
 * Makes the calling process, fresh from fork, into the service: clean signals, a session of its
 * own, mark, cgroup, descriptors, pid files, profile, directory and environ. Every other
 * descriptor is closed, except *report_fd, which may be moved and stays close-on-exec. It may
 * be -1. The launch's own descriptors are among the closed, so do not launch_free() it afterwards.
 */
int launch_enter(const Launch *launch, ProfileUse use, int *report_fd, Error *error);

/* Single steps, for a process that needs no other. */
int launch_take_environment(const Launch *launch);
int launch_write_pid_files(char *const *paths, Error *error);

void launch_to_message(const Launch *launch, Message *message);
/* The result has its own copies of strings and descriptors. */
int launch_from_message(Message *message, Launch **ret, Error *error);
/* Only for what launch_from_message() returned. */
void launch_free(Launch *launch);
DEFINE_AUTO(Launch *, launch_free)
