/*
 * The steps from files to a Config, in the order in which load.c takes them:
 *
 *   sources.c      finds and parses every file; initial-properties.c sets properties on the way,
 *                  because the paths of imports depend on them
 *   merge.c        lays drop-ins over what they override, and reads each section (sections/)
 *   link.c         resolves names, and order.c ranks the services
 *   warnings.c     looks for what is valid but was probably not meant, as do unreachable-limits.c,
 *                  blast-radius.c, shell-words.c, unset-properties.c and missing-groups.c
 *   digest.c       sums up the settings, for reload
 *   shutdown.c     fits a shutdown's time to the services' graces, and finds the units it leaves
 */
#pragma once

#include "common/strv.h"
#include "supervisor/config/sections/sections.h"

/* These two count every file and directory, each time that it is named or read. */
#define FILES_MAX 65536
#define FILES_SIZE_MAX ((uint64_t)64 << 20)
#define IMPORT_DEPTH_MAX 16
#define SERVICES_MAX 65536
#define WARNINGS_MAX 1000

typedef struct Source Source;

/* One YAML file. */
struct Source {
    const char *path;
    const YamlNode *root;
    const Source *importer; /* NULL for those that the given path leads to directly */
    unsigned depth;
    bool drop_in;
    /* Where two files set the same thing, the higher wins: a drop-in over any other file, then an
     * importer over what it imports, then the later over the earlier. Always even. */
    uint64_t precedence;
};

enum {
    MERGED_ENVIRONMENT,
    MERGED_SUPERVISOR,
    MERGED_RESCUE,
    N_MERGED_SECTIONS
};

typedef struct Loader {
    Config *config;
    Arena scratch; /* the trees, and all else that the Config does not need */
    YamlReader reader;
    Vector sources; /* in the order of reading: a file comes before what it imports */
    Map source_by_identity;
    size_t n_files;
    uint64_t n_bytes;
    size_t n_nodes;
    Map precedence_by_property;
    const YamlNode *merged[N_MERGED_SECTIONS]; /* NULL if no file has it */
    ServiceDraft *drafts; /* as many as config->services, which point into them */
    StrvBuilder warnings;
    Error *error;
} Loader;

/* Without text, it reads the path. */
int sources_gather(Loader *loader, const char *path, const char *text, size_t size);
/* Counts a file that is about to be read against the limits, and adds it to the inputs. */
int sources_count_file(Loader *loader, const char *path, uint64_t size);

int initial_properties_start(Loader *loader, char *const *built_ins, char *const *overrides);
/* Sets the properties of files that were found together: a path and its drop-ins. */
int initial_properties_add(Loader *loader, const Vector *sources);
/* Adds up the assumed-properties of all files. */
int assumed_properties_gather(Loader *loader);

/* An item of import or property-files: PATH, or {path: PATH, optional: true}. */
typedef struct FileReference {
    const char *path; /* NULL if it is optional and absent */
    bool optional;
} FileReference;

/* A relative path starts from the source's directory. */
int file_reference_read(Loader *loader, const Source *source, const char *key, const YamlNode *node,
                        FileReference *ret);

int merge_sources(Loader *loader);
int link_services(Loader *loader);
int order_services(Loader *loader);
int plan_shutdown(Loader *loader);
void digest_service(ServiceConfig *service);
void digest_sections(Config *config);

/* A command's first argument as it would expand at boot, or NULL if that is not known yet. */
const char *command_subject(Loader *loader, const Command *command);

void warn(Loader *loader, Location location, const char *format, ...) PRINTF(3, 4);
void warn_of_unknown_service(Loader *loader, Location location, const char *key, const char *name);
void warn_of_commands(Loader *loader);
void warn_of_shell_words(Loader *loader);
void warn_of_limits(Loader *loader);
int warn_of_blast_radius(Loader *loader);
int warn_of_unset_properties(Loader *loader);
int warn_of_missing_groups(Loader *loader);

typedef void CommandVisitor(Loader *loader, const Command *command, void *userdata);
void for_each_command(Loader *loader, CommandVisitor *visit, void *userdata);

/* Counts the warnings of one kind, so that an imported device's hundreds do not bury the rest. */
typedef struct Tally {
    size_t count;
    Location first_left_out;
} Tally;

bool tally_admits(Tally *tally, Location location);
/* Says how many were left out. */
void tally_finish(Loader *loader, const Tally *tally, const char *what);

/* "; did you mean 'NAME'?", or "". */
typedef struct Suggestion {
    char text[128];
} Suggestion;
Suggestion suggest(const char *nearest);
Suggestion suggest_service(const Config *config, const char *name);
