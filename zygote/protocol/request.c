#include "zygote/protocol/request.h"

#include <limits.h>
#include <signal.h>
#include <stddef.h>

#include "common/android-ids.h"
#include "common/launch/accounts.h"
#include "common/launch/profile-names.h"
#include "common/text.h"
#include "zygote/protocol/values.h"

#define RUNTIME_FLAG_JDWP (1 << 0)
#define RUNTIME_FLAG_PTRACE (1 << 25)

enum {
    ONCE = 1 << 0,
    FOR_RUNTIME = 1 << 1, /* passed on as it is */
    TAKES_NEXT = 1 << 2,  /* its value is the next argument */
    TAKES_REST = 1 << 3,  /* the remaining arguments are its own, whatever they look like */
};

typedef struct Option {
    const char *name; /* one that ends in "=" or "-" is a prefix, and the rest is the value */
    unsigned traits;
    ValueReader *read;
    size_t offset; /* of the reader's field; without one, that is the whole request */
    Command command;
} Option;

typedef struct Parser {
    Request *request;
    char **next; /* the first argument that has not been taken */
    size_t n_runtime_options;
    uint64_t seen; /* a bit for each row of the table */
} Parser;

static int read_id(const char *value, void *field, Error *error) {
    return parse_id(value, field) < 0 ? error_set(error, EINVAL, "expected a decimal id") : 0;
}

static int read_groups(const char *value, void *field, Error *error) {
    Request *request = field;
    char part[VALUE_PART_SIZE];

    request->has_groups = true;
    request->groups = calloc(MIN(strlen(value) / 2 + 1, NGROUPS_MAX), sizeof(gid_t));
    if (!request->groups)
        return error_oom(error);
    for (const char *list = *value ? value : NULL; list; request->n_groups++)
        if (request->n_groups == NGROUPS_MAX || !value_next_part(&list, part) ||
            parse_id(part, request->groups + request->n_groups) < 0)
            return error_set(error, EINVAL, "expected up to %d ids, with commas", NGROUPS_MAX);
    return 0;
}

/* Any at all are refused, so which they are does not matter. */
static int read_capabilities(const char *value, void *field, Error *error) {
    char part[VALUE_PART_SIZE];
    bool is_valid = true;

    for (int i = 0; i < 2 && value_next_part(&value, part); i++) {
        char *end;
        *(bool *)field |= strtoull(part, &end, 0) != 0;
        is_valid &= end != part && *end == '\0';
    }
    return is_valid && !value ? 0 : error_set(error, EINVAL, "expected PERMITTED[,EFFECTIVE]");
}

static int read_name(const char *value, void *field, Error *error) {
    return value_read_text(*value ? value : NULL, field, error);
}

static int read_storage_mode(const char *value, void *field, Error *error) {
    const char *mode = storage_mode_find(value);
    return mode ? value_read_text(mode, field, error) : error_set(error, EINVAL, "unknown mode");
}

static int check_number(const char *value, void *field, Error *error) {
    int number;
    return value_parse_number(value, INT_MIN, INT_MAX, &number, error);
}

static int read_runtime_flags(const char *value, void *field, Error *error) {
    int flags = 0;
    int r = value_parse_number(value, INT_MIN, INT_MAX, &flags, error);
    *(bool *)field = flags & (RUNTIME_FLAG_JDWP | RUNTIME_FLAG_PTRACE);
    return r;
}

static int read_variable(const char *value, void *field, Error *error) {
    Request *request = field;
    request->environment[request->n_variables++] = (char *)value;
    return 0;
}

static int read_extra_fd(const char *value, void *field, Error *error) {
    Request *request = field;
    if (request->n_extra_fds == ARRAY_SIZE(request->extra_fd_numbers))
        return error_set(error, E2BIG, "a request carries %d descriptors at most",
                         WIRE_REQUEST_FDS_MAX);

    int *number = &request->extra_fd_numbers[request->n_extra_fds++];
    *number = text_equal(value, "tty") ? FD_NUMBER_TERMINAL : FD_NUMBER_DIRECTORY;
    if (text_equal(value, "tty") || text_equal(value, "cwd"))
        return 0;
    return value_parse_number(value, WIRE_STDIO_FDS, INT_MAX / 2, number, error);
}

static int read_signal(const char *value, void *field, Error *error) {
    Request *request = field;
    char pid[VALUE_PART_SIZE];

    if (!value_next_part(&value, pid) || !value)
        return error_set(error, EINVAL, "expected PID,NUMBER");
    int r = value_parse_number(pid, -INT_MAX, INT_MAX, &request->signal_pid, error);
    return r < 0 ? r : value_parse_number(value, 1, NSIG - 1, &request->signal_number, error);
}

#define AT(member) offsetof(Request, member)

/* An environment is most of a long request, so its row comes first. */
static const Option options[] = {
    {"--env=", 0, read_variable},
    {"--runtime-args", 0, value_read_flag, AT(has_runtime_args)},
    {"--clear-env", 0, value_read_flag, AT(clears_environment)},
    {"--chdir=", ONCE, value_read_text, AT(directory)},
    {"--umask=", ONCE, value_read_umask, AT(attributes)},
    {"--require-abi=", ONCE, value_read_text, AT(required_abi)},
    {"--nice=", ONCE, value_read_nice, AT(attributes)},
    {"--oom-score-adjust=", ONCE, value_read_oom_score, AT(attributes)},
    {"--scheduler=", ONCE, value_read_scheduler, AT(attributes)},
    {"--pass-fd=", 0, read_extra_fd},
    {"--keep-directory", 0, value_read_flag, AT(keeps_directory)},
    {"--tied", 0, value_read_flag, AT(tied)},
    {"--job-control", 0, value_read_flag, AT(job_control)},
    {"--inherit-limits", 0, value_read_flag, AT(inherits_limits)},
    {"--report-way", 0, value_read_flag, AT(reports_way)},
    {"--dry-run", 0, value_read_flag, AT(is_dry_run)},
    {"--signal=", ONCE, read_signal, .command = COMMAND_SIGNAL},

    {"--setuid=", ONCE, read_id, AT(uid)},
    {"--setgid=", ONCE, read_id, AT(gid)},
    {"--setgroups=", ONCE, read_groups},
    {"--rlimit=", 0, value_read_limit, AT(attributes)},
    {"--capabilities=", ONCE, read_capabilities, AT(asks_for_capabilities)},
    {"--nice-name=", ONCE, read_name, AT(name)},
    {"--seinfo=", ONCE, value_read_text, AT(seinfo)},
    {"--invoke-with", ONCE | TAKES_NEXT, value_read_text, AT(wrapper)},
    {"--mount-external-", 0, read_storage_mode, AT(storage_mode)},
    {"--start-child-zygote", 0, value_read_flag, AT(starts_child_zygote)},

    {"--target-sdk-version=", ONCE | FOR_RUNTIME, check_number},
    {"--runtime-flags=", FOR_RUNTIME, read_runtime_flags, AT(debuggable)},
    {"--enable-debugger", FOR_RUNTIME, value_read_flag, AT(debuggable)},
    {"--enable-jdwp", FOR_RUNTIME, value_read_flag, AT(debuggable)},
    {"--package-name=", ONCE | FOR_RUNTIME},
    {"--disabled-compat-changes=", ONCE | FOR_RUNTIME},
    {"--enabled-compat-changes=", ONCE | FOR_RUNTIME},
    {"--instruction-set=", FOR_RUNTIME},
    {"--app-data-dir=", FOR_RUNTIME},
    {"--enable-safemode", FOR_RUNTIME},
    {"--enable-checkjni", FOR_RUNTIME},
    {"--enable-jni-logging", FOR_RUNTIME},
    {"--enable-assert", FOR_RUNTIME},
    {"--enable-jit", FOR_RUNTIME},
    {"--always-jit", FOR_RUNTIME},
    {"--generate-debug-info", FOR_RUNTIME},
    {"--native-debuggable", FOR_RUNTIME},
    {"--java-debuggable", FOR_RUNTIME},
    {"--is-top-app", FOR_RUNTIME},
    {"--bind-mount-data-dirs", FOR_RUNTIME},
    {"--bind-mount-storage-dirs", FOR_RUNTIME},
    {"--bind-mount-sysprop-overrides", FOR_RUNTIME},
    {"--pkg-data-info-map=", FOR_RUNTIME},
    {"--allowlisted-data-info-map=", FOR_RUNTIME},
    {"--whitelisted-data-info-map=", FOR_RUNTIME},

    {"--query-abi-list", .command = COMMAND_QUERY_ABI_LIST},
    {"--get-pid", .command = COMMAND_GET_PID},
    {"--preload-default", .command = COMMAND_PRELOAD_DEFAULT},
    {"--boot-completed", .command = COMMAND_BOOT_COMPLETED},
    {"--usap-pool-enabled=", 0, value_read_boolean, AT(pool_enabled), COMMAND_ENABLE_POOL},
    {"--set-api-denylist-exemptions", FOR_RUNTIME | TAKES_REST, .command = COMMAND_SET_OPTIONS},
    {"--set-api-blacklist-exemptions", FOR_RUNTIME | TAKES_REST, .command = COMMAND_SET_OPTIONS},
    {"--hidden-api-log-sampling-rate=", FOR_RUNTIME, check_number, 0, COMMAND_SET_OPTIONS},
    {"--hidden-api-statslog-sampling-rate=", FOR_RUNTIME, check_number, 0, COMMAND_SET_OPTIONS},
    {"--preload-package", TAKES_REST, .command = COMMAND_PRELOAD_PACKAGE},
    {"--preload-app", TAKES_REST, .command = COMMAND_PRELOAD_APP},
};
_Static_assert(ARRAY_SIZE(options) <= 64, "Parser.seen has a bit for each");

static const Option *find_option(const char *argument) {
    for (const Option *option = options; option < options + ARRAY_SIZE(options); option++) {
        size_t length = strlen(option->name);
        bool is_prefix = strchr("=-", option->name[length - 1]);
        if (strncmp(argument, option->name, length + !is_prefix) == 0)
            return option;
    }
    return NULL;
}

static int take_option(Parser *parser, const Option *option, Error *error) {
    Request *request = parser->request;
    char *argument = *parser->next++;
    const char *value = argument + strlen(option->name);
    uint64_t bit = UINT64_C(1) << (option - options);

    /* Options that are meant for one app must not ride along with those set for every app. */
    if (option->command != COMMAND_SPAWN && option->command != request->command) {
        request->command = option->command;
        parser->n_runtime_options = 0;
    }
    if ((option->traits & FOR_RUNTIME) && option->command == request->command)
        request->runtime_options[parser->n_runtime_options++] = argument;

    if ((option->traits & ONCE) && (parser->seen & bit))
        return error_set(error, EINVAL, "%s is given twice", option->name);
    parser->seen |= bit;
    if (option->traits & TAKES_NEXT)
        value = *parser->next++;
    if (!value)
        return error_set(error, EINVAL, "a value must follow %s", option->name);

    int r = option->read ? option->read(value, (char *)request + option->offset, error) : 0;
    return r < 0 ? error_wrap(error, r, "%.200s", argument) : 0;
}

/* As on Android, options end at "--" or at the first word that is none. */
static int take_options(Parser *parser, Error *error) {
    for (const Option *option; *parser->next && (option = find_option(*parser->next));) {
        int r = take_option(parser, option, error);
        if (r < 0 || (option->traits & TAKES_REST))
            return r;
    }
    parser->next += text_equal(*parser->next, "--");
    return 0;
}

static int read_child_zygote_arguments(Request *request, Error *error) {
    ChildZygoteRequest *child = &request->child_zygote;

    for (char **argument = request->argv + 1; *argument; argument++) {
        const char *value;
        int r = 0;
        if ((value = text_after(*argument, "--zygote-socket=")))
            child->socket = value;
        else if ((value = text_after(*argument, "--abi-list=")))
            child->abi_list = value;
        else if ((value = text_after(*argument, "--uid-range-start=")))
            r = read_id(value, &child->first_id, error);
        else if ((value = text_after(*argument, "--uid-range-end=")))
            r = read_id(value, &child->last_id, error);
        if (r < 0)
            return error_wrap(error, r, "%.200s", *argument);
    }

    if (text_is_empty(child->socket))
        return error_set(error, EINVAL, "a child zygote needs --zygote-socket= after its class");
    /* Android 9 gives no range, and means the isolated ids. */
    if (child->first_id == 0 && child->last_id == 0) {
        child->first_id = ANDROID_FIRST_ISOLATED_ID;
        child->last_id = ANDROID_IDS_PER_USER - 1;
    }
    if (child->first_id < ANDROID_FIRST_ISOLATED_ID || child->last_id < child->first_id)
        return error_set(error, EINVAL, "a child zygote's ids are a range from %d up",
                         ANDROID_FIRST_ISOLATED_ID);
    return 0;
}

static int check_spawn(Request *request, Error *error) {
    if (!request->has_runtime_args)
        return error_set(error, EINVAL, "a spawn request needs --runtime-args");
    if (!request->argv[0])
        return error_set(error, EINVAL, "the request names nothing to run");
    if (request->starts_child_zygote && request->is_dry_run)
        return error_set(error, EINVAL, "a child zygote has no dry run");
    return request->starts_child_zygote ? read_child_zygote_arguments(request, error) : 0;
}

int request_parse(Request *request, char *data, size_t size, Error *error) {
    size_t count = 0;
    for (const char *at = data; at < data + size; at += strlen(at) + 1)
        count++;

    /* One allocation holds three arrays, each with room for every argument. */
    char **arrays = calloc(3 * (count + 1), sizeof(char *));
    *request = (Request){.arguments = arrays, .uid = ID_UNCHANGED, .gid = ID_UNCHANGED};
    if (!arrays)
        return error_oom(error);
    request->runtime_options = arrays + count + 1;
    request->environment = arrays + 2 * (count + 1);
    for (size_t i = 0; i < count; i++, data += strlen(data) + 1)
        arrays[i] = data;

    Parser parser = {.request = request, .next = arrays + text_equal(arrays[0], WIRE_EXTENDED)};
    int r = take_options(&parser, error);
    if (r < 0)
        return r;
    request->argv = parser.next;
    request->runtime_options[parser.n_runtime_options] = NULL;
    return request->command == COMMAND_SPAWN ? check_spawn(request, error) : 0;
}

void request_done(Request *request) {
    free(request->arguments);
    free(request->groups);
    *request = (Request){0};
}
