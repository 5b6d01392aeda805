/*
 * The effective ids that initialisers run with. The right to read is kept (CAP_DAC_READ_SEARCH),
 * so that what only root can read can still be preloaded. This guards against accidents and is no
 * boundary: the saved uid is still root.
 */
#pragma once

#include "common/error.h"
#include "common/launch/capabilities.h"

typedef struct PreloadUser {
    uid_t uid;
    gid_t gid;
} PreloadUser;

#define PRELOAD_USER_DEFAULT ((PreloadUser){.uid = 65534, .gid = 65534})
#define PRELOAD_USER_ADVICE "--preload-user=root (the key preload.user)"

/* What there is to restore. All zeroes is nothing. */
typedef struct Privilege {
    bool dropped;
    bool reads_everything; /* while dropped */
    gid_t gid;
    gid_t *groups;
    int n_groups;
    Capabilities capabilities;
    int dumpable; /* the kernel resets these two whenever the effective uid changes */
    int parent_death_signal;
} Privilege;

/* Does nothing in a process that is not root, such as a child zygote or a wrapped app. After a
 * failure of either, the zygote must end. */
int privilege_drop(const PreloadUser *user, Privilege *privilege, Error *error);
int privilege_restore(const Privilege *privilege, Error *error);
void privilege_done(Privilege *privilege);
