/*
 * A class-data archive: classes that are parsed and verified once, and that every app's VM maps.
 * It is kept in a cache, so that only a zygote whose inputs have changed makes it again.
 */
#pragma once

#include "common/strv.h"
#include "zygote/runtimes/java/home.h"

typedef struct ArchiveRecipe {
    const JavaHome *home;
    char *const *options;    /* for the VM */
    char *const *class_path; /* entries */
    char *const *lists;      /* files that name classes */
    const char *cache;       /* a directory */
} ArchiveRecipe;

/* Gives the archive's path. */
int archive_provide(const ArchiveRecipe *recipe, char **ret, Error *error);
