/*
 * A fork that does not copy the descriptors. Every service adds some, and a child would have to
 * close them all before its program could start. So the child is born sharing the supervisor's,
 * lets go of them unseen, and finds the few that it needs in a socket, the hatch.
 */
#pragma once

#include "common/unix-socket.h"

/* Each serves one child at a time, and forks come in bursts. */
#define HATCHES 6

typedef struct Hatch {
    int ends[2];
    pid_t taker; /* the last child that was to empty it */
} Hatch;

/* All zeroes is closed. */
typedef struct Hatches {
    Hatch items[HATCHES];
    size_t count;
} Hatches;

/* Early, since a child still copies the descriptors whose numbers are below its hatch's. */
int hatches_open(Hatches *hatches);
void hatches_close(Hatches *hatches);

/*
 * As fork(), and into the cgroup unless that is -1. In the child, the variables that "fds" points
 * to have new numbers. It fails while each hatch's child has yet to run: nothing waits for that.
 */
pid_t hatches_fork(Hatches *hatches, int cgroup_fd, int *const *fds, size_t n_fds);
/* For every child that has ended, since one may have left its descriptors lying. */
void hatches_forget(Hatches *hatches, pid_t pid);
