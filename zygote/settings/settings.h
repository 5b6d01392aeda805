/* The command line: app_process's, with this zygote's own options. zygote(8) describes them. */
#pragma once

#include "common/launch/profile.h"
#include "common/strv.h"
#include "common/usec.h"
#include "zygote/preload/preload.h"

/* Ids under which a user may start apps, beside its own. */
typedef struct IdGrant {
    uid_t peer;
    uint32_t first;
    uint32_t last;
} IdGrant;

typedef struct StorageMount {
    const char *mode; /* as storage_mode_find() gives it */
    char *source;
    char *target;
    bool read_only;
} StorageMount;

typedef struct SystemServerSettings {
    bool start;
    const char *target;
    const char *user;
    const char *groups;
    const char *capabilities;
    const char *other_socket;
} SystemServerSettings;

/* It borrows from the command line, and lasts as long as the process. */
typedef struct Settings {
    char **runtime_options;
    const char *parent_directory;
    StrvBuilder preload_options;
    const char *nice_name;

    /* Application mode. */
    char **argv;
    StrvBuilder request_options;
    int report_fd; /* under a wrapper, the link to the zygote; otherwise -1 */

    bool is_zygote;
    bool is_child_zygote; /* then its one grant holds all the ids that it can give */
    bool lazy_preload;
    const char *socket_name;
    const char *pool_socket_name;
    const char *exit_socket;
    const char *abi_list;
    unsigned pool_size;
    usec_t pool_refill_delay;
    unsigned java_pool_size;
    uint64_t java_pool_memory;
    usec_t java_pool_idle;
    usec_t start_timeout;
    unsigned max_connections;
    unsigned max_connections_per_user;
    unsigned max_children_per_user;
    SystemServerSettings system_server;

    Attributes app_attributes;
    const char *app_seccomp;
    bool app_cgroups;
    const char *seapp_contexts;
    StrvBuilder wrappers; /* NAME=COMMAND */
    IdGrant *grants;
    size_t n_grants;
    StorageMount *mounts;
    size_t n_mounts;
} Settings;

/* From the words after the program's name. The preload has taken its own options. */
int settings_parse(Settings *settings, char **words, Preload **ret_preload, Error *error);
void settings_print_usage(FILE *stream);
