/*
 * Descriptors that preloaded code keeps open. One that is inherited would share its offset with
 * every app and carry the zygote's access, and one that is closed would leave its owner with a
 * number that soon means another file. So each must be allowed, and is opened anew in each app.
 */
#pragma once

#include <sys/types.h>

#include "common/error.h"
#include "common/strv.h"

typedef struct KeptDescriptor {
    int fd;
    int flags;
    off_t offset;
    char *path;
} KeptDescriptor;

/* All zeroes is empty. */
typedef struct Descriptors {
    StrvBuilder allowed; /* patterns, as the shell has them */
    KeptDescriptor *kept;
    size_t n_kept;
    size_t capacity;
    pid_t owner; /* the process that opened them */
} Descriptors;

typedef struct FdList {
    int *fds;
    size_t count;
    size_t capacity;
} FdList;

/* Lasts while something is being loaded. All zeroes is one that has not begun. */
typedef struct DescriptorWatch {
    FdList placeholders; /* they keep its descriptors clear of the numbers that apps are given */
    FdList known;
} DescriptorWatch;

int descriptor_watch_begin(DescriptorWatch *watch, Error *error);
void descriptor_watch_done(DescriptorWatch *watch);

/* Records what was opened since the watch began, and fails if any of it is not allowed. */
int descriptors_adopt(Descriptors *descriptors, const DescriptorWatch *watch, Error *error);
/* In a child, with the app's own rights. */
int descriptors_reopen(const Descriptors *descriptors, Error *error);
void descriptors_done(Descriptors *descriptors);
