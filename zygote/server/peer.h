/* Who is at the other end of a connection, as the kernel saw it when it connected. */
#pragma once

#include <sched.h>

#include "common/launch/mark.h"
#include "common/launch/profile.h"

typedef struct Peer {
    pid_t pid;
    uid_t uid;
    gid_t gid;
    gid_t *groups;
    size_t n_groups;
    /* These are unset where the process cannot be seen. */
    ResourceLimit limits[RLIM_NLIMITS];
    OptionalInt nice;
    OptionalInt scheduling_policy;
    OptionalInt io_priority;
    cpu_set_t cpus;
} Peer;

int peer_identify(int socket_fd, Peer *peer);
void peer_done(Peer *peer);

static inline Mark peer_mark(const Peer *peer) {
    return peer->limits[RLIMIT_LOCKS].soft;
}
