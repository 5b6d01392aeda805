/*
 * What a zygote loads once for all of its children: libraries, resource files, reserved addresses
 * and language runtimes. The server sees it only through this header.
 */
#pragma once

#include "common/error.h"

typedef struct Preload Preload;

/* What became of one item. */
typedef struct PreloadReport {
    const char *kind;
    const char *name;
    uint64_t usec;
    const char *failure; /* or NULL */
    char **file_stamps;  /* of the files that it brought in */
} PreloadReport;

typedef void PreloadObserver(const PreloadReport *report, void *userdata);

/* "runtime_options" are app_process's: the words ahead of the parent directory. */
int preload_new(char *const *runtime_options, Preload **ret);
void preload_free(Preload *preload);
DEFINE_AUTO(Preload *, preload_free)

/* Offers it a word of the command line, such as --runtime=python. 1 if taken, 0 if not its own. */
int preload_take_option(Preload *preload, const char *word, Error *error);
/* The lines of --help for those options. */
extern const char preload_usage[];

typedef struct PreloadEntry {
    const char *kind;
    const char *name;
    const char *path; /* of a resource, or NULL */
    bool required;
} PreloadEntry;

/* Shows what the options ask for, in order, and loads nothing. */
typedef void PreloadVisitor(const PreloadEntry *item, void *userdata);
void preload_for_each_item(const Preload *preload, PreloadVisitor *visit, void *userdata);

/* Loads everything. 1 if it did so now, 0 if it had already. A failure is fatal to the zygote. */
int preload_run(Preload *preload, PreloadObserver *observer, void *userdata, Error *error);

/* Loads one more library now, under the same checks. -ENOTRECOVERABLE is fatal to the zygote. */
int preload_add_library(Preload *preload, const char *path, Error *error);

/*
 * fork(), with stdio flushed and every hook called on both sides. Returns the pid, or 0 in the
 * child, which may close the preload's descriptors: target_prepare() opens them again.
 */
pid_t preload_fork(Preload *preload, Error *error);
/* In a child that has time to spare: does all it can before it knows its request. It may leave
 * signal handlers behind. */
void preload_warm_up(Preload *preload);

/* What a child is to run. */
typedef struct Target Target;

/*
 * In a child that is specialised and has its final environ, directory and descriptors: finds out
 * what argv[0] is, and does everything that can fail before the target's first line. -ENOENT means
 * that there is no such target, and any other failure that it cannot be run. "request_options" are
 * the arguments of the request that only a runtime understands.
 */
int target_prepare(Preload *preload, char **argv, char *const *request_options, Target **ret,
                   Error *error);
/* Whether running it is an exec, which the caller can watch with a close-on-exec descriptor. */
bool target_is_executed(const Target *target);
/* Runs the target and exits with its status. Returns only if exec fails. */
int target_run(Target *target, Error *error);
