/* A cgroup for each service, below one that was named or delegated. No other is ever touched. */
#pragma once

#include "common/error.h"

typedef struct Cgroups {
    int root_fd; /* -1 if there are none to use */
    char *path;
} Cgroups;

typedef struct Cgroup {
    int fd; /* -1 if the service has none */
    char *path;
} Cgroup;

#define CGROUP_NONE ((Cgroup){.fd = -1})

/* "named" is a directory, "self", "none", or NULL for one that was delegated. */
int cgroups_open(Cgroups *cgroups, const char *named, Error *error);
void cgroups_close(Cgroups *cgroups);

/* Gives CGROUP_NONE where there are none to use. */
int cgroups_make(const Cgroups *cgroups, const char *service, Cgroup *ret, Error *error);
/* Sets the controller's maximum. */
int cgroups_limit(const Cgroups *cgroups, const Cgroup *cgroup, const char *controller,
                  uint64_t limit);
void cgroups_release(Cgroup *cgroup);
