/* The life of a zygote's child, from fork to its target's first line. */
#pragma once

#include <sys/resource.h>

#include "zygote/seapp/seapp.h"
#include "zygote/settings/settings.h"

/* What a child inherits. A parked one has a copy, so the pool is rebuilt when this changes. */
typedef struct Heritage {
    Settings settings;
    Preload *preload;
    Seapp *seapp;                       /* or NULL */
    const char *cgroup;                 /* below which apps get theirs, or NULL */
    const char *emulator;               /* that this zygote runs under, or NULL */
    char *socket_path;                  /* NULL if it has none */
    StrvBuilder runtime_options;        /* that clients have set for every later app */
    struct rlimit limits[RLIM_NLIMITS]; /* as the zygote was started with them */
    pid_t zygote_pid;
    uint64_t survey; /* the number of the last survey of the preload's files, or 0 */
} Heritage;

typedef enum Birth {
    BIRTH_FOR_ORDER,
    BIRTH_FOR_POOL,
    BIRTH_IN_BURST, /* for the pool, but its order is so near that warming up would delay it */
    BIRTH_AS_SPARE, /* its first order is a recipe */
} Birth;

/*
 * In a process fresh from fork: waits for the order and carries it out. It returns only in a child
 * zygote, with the heritage changed to suit and its socket as the result.
 */
int child_main(Heritage *heritage, int link_fd, Birth birth);

/* Application mode: runs the settings' target in this process, as it is. */
_Noreturn void child_run_application(Heritage *heritage);
