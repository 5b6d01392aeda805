/*
 * What a zygote loads once for all of its children: libraries, resource files, reserved addresses
 * and language runtimes. target.h is how a child then uses them.
 */
#pragma once

#include "common/error.h"
#include "common/usec.h"

typedef struct Preload Preload;

/* What became of one item. */
typedef struct PreloadReport {
    const char *kind;
    const char *name;
    usec_t usec;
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
/* The files from which those options have read items. */
char *const *preload_lists(const Preload *preload);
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

/* Loads everything, once, and warns of optional items that fail. Its own failure is fatal to the
 * zygote. The observer may be NULL. */
int preload_run(Preload *preload, PreloadObserver *observer, void *userdata, Error *error);

/* Loads one more library now, under the same checks. -ENOTRECOVERABLE is fatal to the zygote. */
int preload_add_library(Preload *preload, const char *path, Error *error);

/* Preloaded code cleans up what it made. It is for the last process that has a use for that. */
void preload_finish(Preload *preload);

/*
 * fork(), with stdio flushed and every hook called on both sides. Returns the pid, or 0 in the
 * child, which may close the preload's descriptors: target_prepare() opens them again.
 */
pid_t preload_fork(Preload *preload, Error *error);
/* Those of the Java runtime, if it has started, or NULL. */
const struct RuntimeSpares *preload_spares(const Preload *preload);
/* Closes every descriptor but stdio, these, and those that preloaded code keeps. */
int preload_close_others(const Preload *preload, const int *keep, size_t n_keep);
/* Python checks its files for each app. These spare it those that a watch covers (runtime.h). */
bool preload_has_files_to_survey(const Preload *preload);
int preload_survey_files(Preload *preload, bool (*cover)(const char *path, void *userdata),
                         void *userdata);
void preload_trust_survey(Preload *preload);
/* In a child that has time to spare: does all it can before it knows its request. It may leave
 * signal handlers behind. */
void preload_warm_up(Preload *preload);
