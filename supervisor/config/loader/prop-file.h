/*
 * Android's .prop files: NAME=VALUE lines, "import PATH [FILTER]" and # comments. Values are taken
 * as they stand. NAME?=VALUE sets only what no earlier line has set.
 */
#pragma once

#include "supervisor/config/location.h"
#include "supervisor/config/properties.h"

#define PROP_FILE_SIZE_MAX ((size_t)4 << 20)
/* Of all that one reader reads. */
#define PROP_FILES_SIZE_MAX ((size_t)16 << 20)

typedef struct PropReader {
    Properties *properties;  /* gets what is read */
    const Properties *known; /* for ${name} in an import, ahead of what has been read */
    bool as_init;        /* a bad line is passed over, and so is a name with a special meaning */
    bool first_ro_stays; /* as up to Android 9, which set each property as it read it */

    /* The path to open for a file's name. -ENOENT if there is none. */
    int (*locate)(void *context, const char *name, char **ret, Error *error);
    /* Hears of each line that has no effect, such as an import that leads nowhere. */
    void (*passed_over)(void *context, Location location, const char *why);
    void *context;

    size_t size; /* so far */
} PropReader;

/* The filter is the one name to take, a prefix and *, or NULL. -ENOENT if the file is absent. */
int prop_file_read(PropReader *reader, const char *name, const char *filter, Error *error);
