/* Keeps the state file up to date, one job at a time. */
#pragma once

#include "supervisor/host/process/job.h"
#include "supervisor/policy/policy.h"

typedef struct Saver {
    Jobs *jobs;
    const Policy *policy;
    /* After each try that left nothing more to write, whether or not it worked. */
    void (*settled)(void *userdata);
    void *userdata;

    char *directory;
    char *path;
    bool must_not_overwrite;
    sd_event_source *retry;
    bool writing;
    bool changed_since; /* the writer has an old picture */
    int result;
    Error error;
} Saver;

/* Reads what was saved. A damaged file is set aside, and is no failure. */
int saver_open(Saver *saver, const char *directory, const Config *config, RescueState *ret_rescue,
               Properties *properties, Error *error);
void saver_save(Saver *saver);
/* Positive while the file is being written; then 0, or what went wrong. */
int saver_result(const Saver *saver, Error *error);
void saver_done(Saver *saver);
