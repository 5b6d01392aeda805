/* Operations on cgroup v2 directories, each held by a descriptor. */
#pragma once

#include <sys/types.h>

#include "common/cleanup.h"

bool cgroup_is_v2(const char *path);
/* Where cgroup v2 is, if it is mounted at all: alone, or beside version 1. */
const char *cgroup_mount_point(void);

/* Opens the child cgroup, creating it if need be. Returns its descriptor. */
int cgroup_make(int parent_fd, const char *name);
/* Moves the calling process there. */
int cgroup_enter(int cgroup_fd);
/* SIGKILL to every process in it and below it. Before Linux 5.14 one that forks meanwhile can
 * escape, so repeat until it is empty. */
int cgroup_kill(int cgroup_fd);
/* Positive while there is a process in it or below it. */
int cgroup_is_populated(int cgroup_fd);
/* Removes the child cgroup and those below it. -EBUSY while one has a process. */
int cgroup_remove(int parent_fd, const char *name);

/* Calls visit for each child cgroup, and returns the last failure. */
typedef int CgroupVisitor(int parent_fd, const char *name);
int cgroup_for_each_child(int cgroup_fd, CgroupVisitor *visit);
