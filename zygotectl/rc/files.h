/* Reads .rc files in init's order: a file, then what it imports, depth first. Each is read once. */
#pragma once

#include "supervisor/config/properties.h"
#include "zygotectl/rc/line.h"

/* These two count all files together. */
#define RC_SIZE_MAX ((size_t)4 << 20)
#define RC_LINES_MAX 200000
#define RC_IMPORT_DEPTH_MAX 16

typedef struct RcFiles {
    const char *root;      /* the directory that imports take for /, or NULL */
    Properties properties; /* for the paths of imports */

    Arena arena;
    Vector first_lines; /* of each file that has any */
    Map seen;           /* by device and inode */
    size_t size;
    size_t n_lines;
} RcFiles;

/* The path is a file, or a directory of them. An import that leads nowhere is only a lost line. */
int rc_files_add(RcFiles *files, const char *path, Error *error);
/* The same for bytes in memory, as if they were the file at that path. */
int rc_files_add_text(RcFiles *files, const char *path, const char *bytes, size_t size,
                      Error *error);
void rc_files_done(RcFiles *files);
