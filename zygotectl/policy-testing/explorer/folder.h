/* The directory of findings. Only what an earlier search wrote there is replaced or removed. */
#pragma once

#include "zygotectl/config-choice.h"

#define RECOVERY_STEM "recovery-from-"

typedef struct Folder {
    const char *directory;
    char *config_path; /* from there */
    char *const *overrides;
    /* How the search ended, and the longest recoveries that it saw. */
    bool cut_short;
    usec_t worst_of_one;
    usec_t worst;
    /* Paths. */
    StrvBuilder written;
    StrvBuilder removed;
    StrvBuilder kept;
} Folder;

int folder_open(Folder *folder, const char *directory, const ConfigChoice *choice, Error *error);
/* Writes a scenario as STEM.yaml, or with a number if that is taken. The path is borrowed. */
int folder_write(Folder *folder, const char *stem, const char *name, const char *steps,
                 const char **ret_path, Error *error);
/* Removes the earlier findings for this configuration that no longer hold. */
int folder_sweep(Folder *folder, Error *error);
void folder_done(Folder *folder);
