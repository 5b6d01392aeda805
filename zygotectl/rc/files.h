/* Reads .rc files in init's order: a file, then what it imports, depth first. Each is read once. */
#pragma once

#include "common/strv.h"
#include "common/text.h"
#include "supervisor/config/properties.h"
#include "zygotectl/rc/line.h"

/* These two count all files together. */
#define RC_SIZE_MAX ((size_t)4 << 20)
#define RC_LINES_MAX 200000
#define RC_IMPORT_DEPTH_MAX 16

typedef struct RcFiles {
    const char *root;      /* the directory that imports take for /, or NULL */
    Properties properties; /* for the paths of imports */
    bool is_whole_image;   /* these are all the files that init reads */
    unsigned sdk;          /* of a whole image: its API level */

    /* For the report. */
    StrvBuilder notes; /* on what is no line of an .rc file */
    StrvBuilder assumptions;
    Map assumed;
    StrvBuilder warnings; /* the result as a whole is not what was meant */

    Arena arena;
    Vector first_lines; /* of each file that has any */
    Map seen;           /* by device and inode */
    Map imported;       /* the paths, on this machine, that an import has led to */
    size_t size;
    size_t n_lines;
} RcFiles;

/* The path is a file, or a directory of them. An import that leads nowhere is only a lost line. */
int rc_files_add(RcFiles *files, const char *path, Error *error);
/* The same for bytes in memory, as if they were the file at that path. */
int rc_files_add_text(RcFiles *files, const char *path, const char *bytes, size_t size,
                      Error *error);
/* The same for a path in the image, which may be absent. */
int rc_files_add_from_image(RcFiles *files, const char *path, Error *error);
/* As if the line were an import of that word. */
int rc_files_import(RcFiles *files, RcLine *line, const char *word, Error *error);
/* The values of a reference in the word with which that names a file in the image, or NULL. */
char **rc_files_choices(RcFiles *files, const char *word, const PropertyReference *reference);

static inline bool rc_is_board_property(const char *name) {
    return text_equal(name, "ro.hardware") || text_equal(name, "ro.boot.hardware");
}

/* Completes "assumed that", once for each text. The line may be NULL. */
void rc_files_assume(RcFiles *files, const RcLine *line, const char *format, ...) PRINTF(3, 4);
void rc_files_done(RcFiles *files);
