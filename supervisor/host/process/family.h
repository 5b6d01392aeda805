/*
 * Nothing outlives its family. When a service's main process has ended, what it leaves are the
 * supervisor's children and their descendants, and lineage.h says whose they are. A cgroup, where
 * there is one, must be empty too.
 */
#pragma once

#include "supervisor/host/process/table.h"

struct FamilyHooks {
    /* Kills the tracked processes that end with it, and returns whether any is left. */
    bool (*kill_tracked)(Family *family);
    /* Nothing is left. The owner must call family_end(). */
    void (*cleared)(Family *family);
};

/* Gives it a new mark. */
void family_begin(Family *family, ProcessTable *table, void *owner);
/* Whether its main process, which has ended, has left anything running. */
bool family_has_orphans(const Family *family);
/* Signals all of it once, or again and again with SIGKILL, and says when it is gone. */
void family_clear(Family *family, int signal_number, const FamilyHooks *hooks);
/* Whatever is still of it is killed from now on. */
void family_end(Family *family);

/* Goes on clearing, if there is reason to. Returns whether there was. */
bool families_step(ProcessTable *table);
/* The supervisor's last act. */
void families_kill_all(ProcessTable *table);
