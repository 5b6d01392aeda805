/* What a request's arguments mean. Parsing makes no system calls and decides nothing. */
#pragma once

#include "common/launch/profile.h"
#include "libzygote/wire.h"

/* Among extra_fd_numbers: that descriptor is the working directory, or the controlling terminal. */
#define FD_NUMBER_DIRECTORY (-1)
#define FD_NUMBER_TERMINAL (-2)

typedef enum Command {
    COMMAND_SPAWN,
    COMMAND_QUERY_ABI_LIST,
    COMMAND_GET_PID,
    COMMAND_PRELOAD_DEFAULT,
    COMMAND_BOOT_COMPLETED,
    COMMAND_ENABLE_POOL,
    COMMAND_SET_OPTIONS, /* exemptions and sampling rates, for every later app's runtime */
    COMMAND_PRELOAD_PACKAGE,
    COMMAND_PRELOAD_APP,
    COMMAND_SIGNAL,
} Command;

/* What follows --start-child-zygote and its class name. */
typedef struct ChildZygoteRequest {
    const char *socket; /* an abstract name */
    const char *abi_list;
    uint32_t first_id;
    uint32_t last_id;
} ChildZygoteRequest;

/* Its strings are borrowed from the bytes that it was parsed from. */
typedef struct Request {
    Command command;
    char **arguments; /* all of them */
    char **argv;      /* those after the options */
    char **runtime_options;

    bool has_runtime_args;
    uid_t uid; /* or ID_UNCHANGED */
    gid_t gid;
    bool has_groups;
    gid_t *groups;
    size_t n_groups;
    Attributes attributes; /* limits, nice, scheduling policy, OOM score and umask */
    bool asks_for_capabilities;
    bool debuggable;
    const char *name;
    const char *seinfo;
    const char *wrapper;
    const char *storage_mode; /* as storage_mode_find() gives it */
    bool starts_child_zygote;
    ChildZygoteRequest child_zygote;

    const char *required_abi;
    const char *directory;
    bool clears_environment;
    char **environment;
    size_t n_variables;
    int extra_fd_numbers[WIRE_REQUEST_FDS_MAX - WIRE_STDIO_FDS];
    size_t n_extra_fds;
    bool keeps_directory;
    bool tied;
    bool job_control;
    bool inherits_limits;
    bool reports_way;
    bool is_dry_run;

    bool pool_enabled;
    pid_t signal_pid; /* negative for the app's process group */
    int signal_number;
} Request;

/* From arguments that each end in NUL. Call request_done() whether or not this succeeds. */
int request_parse(Request *request, char *data, size_t size, Error *error);
void request_done(Request *request);
