/* A cgroup for each service, below one that was named or delegated. No other is ever touched. */
#pragma once

#include <sys/types.h>

#include "common/error.h"

typedef struct Cgroups {
    int root_fd; /* -1 if there are none to use */
    char *path;
    int lock_fd;
    bool takes_clones;
} Cgroups;

#define CGROUPS_CLOSED ((Cgroups){.root_fd = -1, .lock_fd = -1})

typedef struct Cgroup {
    int fd; /* -1 if the service has none */
    char *path;
    bool takes_clones; /* a child can be born in it, and need not be moved */
} Cgroup;

#define CGROUP_NONE ((Cgroup){.fd = -1})

/* "named" is a directory, "self", "none", or NULL for one that was delegated. It is refused if
 * another supervisor uses it, and otherwise cleared of an earlier one's services. */
int cgroups_open(Cgroups *cgroups, const char *named, Error *error);
void cgroups_close(Cgroups *cgroups);

/* Gives CGROUP_NONE where there are none to use. */
int cgroups_make(const Cgroups *cgroups, const char *service, Cgroup *ret, Error *error);
/* Sets the controller's maximum. */
int cgroups_limit(const Cgroups *cgroups, const Cgroup *cgroup, const char *controller,
                  uint64_t limit);
/* Does nothing for CGROUP_NONE. */
int cgroups_move(const Cgroup *cgroup, pid_t pid, Error *error);
/* Removes it, unless it is in use. */
void cgroups_release(Cgroup *cgroup);

/* The directory of the process's cgroup, as a new string, or NULL. */
char *cgroups_path_of(pid_t pid);
bool cgroups_contain(const Cgroup *cgroup, const char *path);
/* As fork(), for a cgroup that takes clones. */
pid_t cgroups_fork_into(int cgroup_fd);
