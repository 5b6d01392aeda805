/*
 * Says in one system call that stat() would give what it gave before, for any number of paths.
 *
 * The kernel queues an event before the call that caused it returns. So if nothing is queued, and
 * nothing has been mounted, no path that is covered has changed since the survey.
 */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "common/error.h"
#include "common/strv.h"

typedef struct FileWatch {
    int fd; /* of inotify, or -1 */
    int mounts_fd;
    int failure;        /* an errno, after which it covers nothing */
    bool is_quiet;      /* as far as is known */
    StrvBuilder silent; /* the mount points of file systems that may change without an event */
    ino_t *inodes;      /* by watch descriptor */
    size_t n_inodes;
    size_t inodes_capacity;
    ino_t *restless; /* sorted: those that have had an event, and are not watched again */
    size_t n_restless;
    size_t restless_capacity;
    /* The directory of the last path, as it was given and as it resolved. */
    char directory[PATH_MAX];
    char resolved[PATH_MAX];
} FileWatch;

#define FILE_WATCH_NONE ((FileWatch){.fd = -1, .mounts_fd = -1})

/* Whoever closes that descriptor last waits for the kernel, for 20 ms or so. */
void file_watch_open(FileWatch *watch);

/* A survey: begin, then cover each path and only afterwards stat it, then end. */
void file_watch_begin(FileWatch *watch);
/* False if a change could go unnoticed. A write through a mapping shows only by the open() before
 * it, so this is not for data files, which a program may have had open all along. */
bool file_watch_cover(FileWatch *watch, const char *path);
/* After a failure it has no watches left, and is of no more use. */
int file_watch_end(FileWatch *watch, Error *error);

/* Once this is false, it stays so until the next survey. */
bool file_watch_is_quiet(FileWatch *watch);
