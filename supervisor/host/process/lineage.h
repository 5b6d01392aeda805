/*
 * Whose a process is. The supervisor is a subreaper, so whatever a service does, all its processes
 * stay the supervisor's descendants. One that has a tracked ancestor is of that one's family. The
 * rest descend from an orphan, which is known by what it has inherited: its mark, its cgroup, its
 * session, or its mark's echo. One that has shed all four is of a family that is older than it.
 */
#pragma once

#include "supervisor/host/process/table.h"

/* NULL if it is nobody's for certain. */
Family *lineage_of(ProcessTable *table, pid_t pid);
/* The process itself or its closest ancestor that is tracked, or NULL. */
Tracked *lineage_nearest_tracked(ProcessTable *table, pid_t pid);

typedef enum Fate {
    FATE_LEFT_ALONE, /* its family runs, or one that it may be of; or it is a stranger */
    FATE_CLEARED,    /* with the family */
    FATE_KILLED,     /* its family has ended */
} Fate;

/* For an untracked child of the supervisor. */
Fate lineage_judge_orphan(ProcessTable *table, pid_t pid, Family **ret_family);
