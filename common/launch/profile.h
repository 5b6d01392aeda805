/*
 * A profile is who a process is and what it may do: ids, capabilities, limits, scheduling, filter
 * and label. Services and apps get theirs from the same code, in the one order that is safe, and
 * a step that fails stops the process.
 */
#pragma once

#include <sys/resource.h>
#include <sys/types.h>

#include "common/control/message.h"
#include "common/error.h"

#define ID_UNCHANGED ((uint32_t)-1)
#define LIMIT_INFINITY UINT64_MAX

typedef struct OptionalInt {
    bool set;
    int value;
} OptionalInt;

typedef struct ResourceLimit {
    bool set;
    uint64_t soft;
    uint64_t hard;
} ResourceLimit;

/* The part of a profile that is plain numbers, as a configuration gives them. Zeroes change
 * nothing, except that a user other than root is always left without capabilities. */
typedef struct Attributes {
    bool set_capabilities;           /* root keeps its own unless this is set */
    uint64_t capabilities;           /* permitted, bounding, inheritable and ambient */
    uint64_t effective_capabilities; /* both are masked to what the caller holds */
    bool no_new_privileges;
    ResourceLimit limits[RLIM_NLIMITS];
    OptionalInt nice;
    OptionalInt scheduling_policy; /* SCHED_* */
    int scheduling_priority;       /* for SCHED_FIFO and SCHED_RR */
    OptionalInt io_priority;       /* as ioprio_set() takes it: class << 13 | level */
    OptionalInt oom_score_adjust;
    OptionalInt umask;
} Attributes;

bool attributes_equal(const Attributes *a, const Attributes *b);

/* It borrows what it points to. */
typedef struct Profile {
    uid_t uid; /* or ID_UNCHANGED */
    gid_t gid;
    bool set_groups; /* if not, they are cleared when the uid changes, and kept otherwise */
    const gid_t *groups;
    size_t n_groups;
    Attributes attributes;
    const char *seccomp;       /* a built-in profile's name, a profile's absolute path, or NULL */
    const char *selinux_label; /* NULL for none; skipped where SELinux is off */
} Profile;

#define PROFILE_UNCHANGED ((Profile){.uid = ID_UNCHANGED, .gid = ID_UNCHANGED})

/* Whether the process goes on to exec, or runs its target in place. */
typedef enum ProfileUse {
    PROFILE_FOR_EXEC,
    PROFILE_IN_PLACE,
} ProfileUse;

/* Applies it to the calling process, which must not go on if this fails. */
int profile_apply(const Profile *profile, ProfileUse use, Error *error);
