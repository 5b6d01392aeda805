/*
 * A fork that does not copy the descriptors. Every service adds some, and a child would have to
 * close them all before its program could start. So the child is born sharing the supervisor's,
 * lets go of them unseen, and finds the few that it needs in a socket, the hatch.
 */
#pragma once

#include "common/unix-socket.h"

typedef struct Hatch {
    int ends[2];
    pid_t taker; /* the last child that was to empty it */
} Hatch;

#define HATCH_CLOSED ((Hatch){{-1, -1}})

/* Early, since a child still copies the descriptors whose numbers are below the hatch's. */
int hatch_open(Hatch *hatch);
void hatch_close(Hatch *hatch);

/*
 * As fork(), and into the cgroup unless that is -1. In the child, the variables that "fds" points
 * to have new numbers. It fails while the last child has yet to run: nothing waits for that.
 */
pid_t hatch_fork(Hatch *hatch, int cgroup_fd, int *const *fds, size_t n_fds);
/* For every child that has ended, since one may have left its descriptors lying. */
void hatch_forget(Hatch *hatch, pid_t pid);
