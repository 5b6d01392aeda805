#include "zygote/server/peer.h"

#include <ctype.h>
#include <linux/ioprio.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "common/fs.h"
#include "common/process.h"
#include "common/vector.h"

#define STATUS_SIZE_MAX ((size_t)1 << 20)
/* The width of the first column of /proc/PID/limits, whose rows are in the resources' order. */
#define LIMIT_NAME_WIDTH 25

static int read_groups(int socket_fd, Peer *peer) {
    socklen_t size = 0;

    if (getsockopt(socket_fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &size) == 0)
        return 0;
    if (errno != ERANGE)
        return -errno;
    peer->groups = malloc(size);
    if (!peer->groups)
        return -ENOMEM;
    if (getsockopt(socket_fd, SOL_SOCKET, SO_PEERGROUPS, peer->groups, &size) < 0)
        return -errno;
    peer->n_groups = size / sizeof(gid_t);
    return 0;
}

/* qemu-user cannot pass SO_PEERGROUPS on. /proc serves, if the pid is still that user's. */
static int read_groups_from_proc(Peer *peer) {
    auto_free char *status = NULL;
    size_t capacity = 0;
    char path[32];

    snprintf(path, sizeof(path), "/proc/%d/status", peer->pid);
    if (file_read(AT_FDCWD, path, STATUS_SIZE_MAX, &status, NULL) < 0)
        return 0;
    char *uids = strstr(status, "\nUid:");
    char *groups = strstr(status, "\nGroups:");
    if (!uids || !groups || strtoul(uids + strlen("\nUid:"), NULL, 10) != peer->uid)
        return 0;

    for (char *at = groups + strlen("\nGroups:"); isdigit((unsigned char)at[1]);) {
        if (array_reserve(&peer->groups, &capacity, peer->n_groups + 1, sizeof(gid_t)) < 0)
            return -ENOMEM;
        peer->groups[peer->n_groups++] = (gid_t)strtoul(at, &at, 10);
    }
    return 0;
}

static uint64_t next_limit(char **cursor) {
    *cursor += strspn(*cursor, " ");
    uint64_t value = **cursor == 'u' ? LIMIT_INFINITY : strtoull(*cursor, NULL, 10);
    *cursor += strcspn(*cursor, " ");
    return value;
}

/* prlimit() would need CAP_SYS_RESOURCE for another user's process. */
static int read_limits(Peer *peer) {
    char table[2048];

    int r = proc_read(peer->pid, "limits", table, sizeof(table));
    if (r < 0)
        return r;

    char *rest = table;
    (void)strsep(&rest, "\n");
    for (ResourceLimit *limit = peer->limits; limit < peer->limits + RLIM_NLIMITS; limit++) {
        char *row = strsep(&rest, "\n");
        if (!row || strlen(row) < LIMIT_NAME_WIDTH)
            break;
        row += LIMIT_NAME_WIDTH;
        limit->set = true;
        limit->soft = next_limit(&row);
        limit->hard = next_limit(&row);
    }
    return 0;
}

static void read_scheduling(Peer *peer) {
    int policy = sched_getscheduler(peer->pid);
    int io_priority = (int)syscall(SYS_ioprio_get, IOPRIO_WHO_PROCESS, peer->pid);

    peer->scheduling_policy = (OptionalInt){policy >= 0, policy & ~SCHED_RESET_ON_FORK};
    peer->io_priority = (OptionalInt){io_priority >= 0, io_priority};
    if (sched_getaffinity(peer->pid, sizeof(peer->cpus), &peer->cpus) < 0)
        CPU_ZERO(&peer->cpus);
    errno = 0;
    peer->nice.value = getpriority(PRIO_PROCESS, (id_t)peer->pid);
    peer->nice.set = errno == 0;
}

int peer_identify(int socket_fd, Peer *peer) {
    struct ucred credentials;
    socklen_t size = sizeof(credentials);

    if (getsockopt(socket_fd, SOL_SOCKET, SO_PEERCRED, &credentials, &size) < 0)
        return -errno;
    /* That is the answer for a socket that is not AF_UNIX. */
    if (credentials.uid == ID_UNCHANGED)
        return -EAFNOSUPPORT;
    *peer = (Peer){.pid = credentials.pid, .uid = credentials.uid, .gid = credentials.gid};

    int r = read_limits(peer);
    if (r == -EMFILE || r == -ENFILE || r == -ENOMEM)
        return r;
    if (r >= 0)
        read_scheduling(peer);
    return process_is_emulated() ? read_groups_from_proc(peer) : read_groups(socket_fd, peer);
}

void peer_done(Peer *peer) {
    free(TAKE(peer->groups));
}
