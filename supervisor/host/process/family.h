/*
 * A family is every process of one run of a service, or of one job. Nothing outlives its family.
 * With a cgroup, that is emptied. Without one, the supervisor is the subreaper: whatever escaped
 * the process group becomes its child sooner or later, and is known by its mark. Killing it orphans
 * the next generation, until none is left.
 */
#pragma once

#include "supervisor/host/process/table.h"

typedef struct FamilyHooks {
    /* Kills the tracked processes that end with it, and returns whether any is left. */
    bool (*kill_tracked)(void *owner);
    /* Nothing is left. The owner must call family_end(). */
    void (*cleared)(void *owner);
} FamilyHooks;

struct Family {
    ProcessTable *table; /* NULL unless it has begun */
    void *owner;         /* the service's; NULL for a job */
    Mark mark;
    int cgroup_fd;               /* borrowed, or -1 */
    const FamilyHooks *clearing; /* NULL until it is being cleared */
    bool has_strays;
    LIST_ENTRY(Family) in_table;
    TAILQ_ENTRY(Family) in_clearing;
};

/* Gives it a new mark. */
void family_begin(Family *family, ProcessTable *table, void *owner);
/* Kills all of it, and says when that is done. */
void family_clear(Family *family, const FamilyHooks *hooks);
/* Whatever still bears its mark is a stray from now on. */
void family_end(Family *family);
Family *family_by_mark(const ProcessTable *table, Mark mark);

/* Goes on clearing, if there is reason to. Returns whether there was. */
bool families_step(ProcessTable *table);
/* The supervisor's last act. */
void families_kill_all(ProcessTable *table);
