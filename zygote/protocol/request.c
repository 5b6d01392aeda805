#include "zygote/protocol/request.h"

#include <limits.h>
#include <sched.h>
#include <signal.h>

#include "common/accounts.h"
#include "common/parse.h"
#include "common/profile-names.h"
#include "common/text.h"

#define RUNTIME_FLAG_JDWP (1 << 0)
#define RUNTIME_FLAG_PTRACE (1 << 25)
#define ISOLATED_IDS_START 90000
#define FIELD_SIZE 48

typedef struct Parser {
    Request *request;
    char **next; /* the first argument that has not been taken */
    size_t n_runtime_options;
    size_t n_environment;
    bool has_runtime_args;
    uint64_t seen; /* a bit for each row of the table */
} Parser;

typedef int OptionReader(Parser *parser, char *value);

enum {
    ONCE = 1 << 0,
    FOR_RUNTIME = 1 << 1, /* passed on as it is */
};

typedef struct Option {
    const char *name; /* one that ends in "=" or "-" is a prefix, and the rest is the value */
    unsigned traits;
    OptionReader *read;
    Command command;
} Option;

/* Copies the next field of a list with commas. False if there is none, or it is too long. */
static bool next_field(const char **list, char field[static FIELD_SIZE]) {
    size_t length = *list ? strcspn(*list, ",") : FIELD_SIZE;
    if (length >= FIELD_SIZE)
        return false;
    *(char *)mempcpy(field, *list, length) = '\0';
    *list = (*list)[length] == ',' ? *list + length + 1 : NULL;
    return true;
}

static int parse_int(const char *text, int min, int max, int *ret) {
    int64_t value;
    int r = parse_signed(text, min, max, &value);
    if (r >= 0)
        *ret = (int)value;
    return r;
}

static int parse_optional(const char *text, int min, int max, OptionalInt *ret) {
    ret->set = true;
    return parse_int(text, min, max, &ret->value);
}

int attributes_parse_limit(Attributes *attributes, const char *text) {
    ResourceLimit limit = {.set = true};
    char field[FIELD_SIZE];
    int resource;

    if (!next_field(&text, field) || parse_resource(field, &resource) < 0 ||
        !next_field(&text, field) || parse_limit(field, &limit.soft) < 0 ||
        !next_field(&text, field) || parse_limit(field, &limit.hard) < 0 || text ||
        limit.soft > limit.hard)
        return -EINVAL;
    /* Linux ignores this one, and it carries the mark. */
    if (resource != RLIMIT_LOCKS)
        attributes->limits[resource] = limit;
    return 0;
}

static int read_runtime_args(Parser *parser, char *value) {
    parser->has_runtime_args = true;
    return 0;
}

static int read_uid(Parser *parser, char *value) {
    return parse_id(value, &parser->request->uid);
}

static int read_gid(Parser *parser, char *value) {
    return parse_id(value, &parser->request->gid);
}

static int read_groups(Parser *parser, char *value) {
    Request *request = parser->request;
    char field[FIELD_SIZE];

    request->has_groups = true;
    request->groups = calloc(MIN(strlen(value) / 2 + 1, NGROUPS_MAX), sizeof(gid_t));
    if (!request->groups)
        return -ENOMEM;
    for (const char *list = *value ? value : NULL; list; request->n_groups++) {
        uint32_t gid;
        if (request->n_groups == NGROUPS_MAX || !next_field(&list, field) ||
            parse_id(field, &gid) < 0)
            return -EINVAL;
        request->groups[request->n_groups] = gid;
    }
    return 0;
}

static int read_limit(Parser *parser, char *value) {
    return attributes_parse_limit(&parser->request->attributes, value);
}

static int read_capabilities(Parser *parser, char *value) {
    char field[FIELD_SIZE];
    const char *list = value;

    for (int i = 0; i < 2 && next_field(&list, field); i++) {
        char *end;
        if (strtoull(field, &end, 0) != 0)
            parser->request->asks_for_capabilities = true;
        if (end == field || *end != '\0')
            return -EINVAL;
    }
    return list ? -EINVAL : 0;
}

static int read_name(Parser *parser, char *value) {
    parser->request->name = *value ? value : NULL;
    return 0;
}

static int read_seinfo(Parser *parser, char *value) {
    parser->request->seinfo = value;
    return 0;
}

static int read_sdk_version(Parser *parser, char *value) {
    return parse_int(value, INT_MIN, INT_MAX, &parser->request->target_sdk_version);
}

static int read_wrapper(Parser *parser, char *value) {
    if (!*parser->next)
        return -EINVAL;
    parser->request->wrapper = *parser->next++;
    return 0;
}

static int read_runtime_flags(Parser *parser, char *value) {
    int flags = 0;
    int r = parse_int(value, INT_MIN, INT_MAX, &flags);
    parser->request->debuggable = flags & (RUNTIME_FLAG_JDWP | RUNTIME_FLAG_PTRACE);
    return r;
}

static int read_debuggable(Parser *parser, char *value) {
    parser->request->debuggable = true;
    return 0;
}

static int read_storage_mode(Parser *parser, char *value) {
    parser->request->storage_mode = storage_mode_find(value);
    return parser->request->storage_mode ? 0 : -EINVAL;
}

static int read_child_zygote(Parser *parser, char *value) {
    parser->request->starts_child_zygote = true;
    return 0;
}

static int read_pool_enabled(Parser *parser, char *value) {
    return parse_boolean(value, &parser->request->pool_enabled);
}

static int read_rate(Parser *parser, char *value) {
    int rate;
    return parse_int(value, INT_MIN, INT_MAX, &rate);
}

/* The remaining arguments belong to this one, whatever they look like. */
static int read_operands(Parser *parser, char *value) {
    parser->request->argv = parser->next;
    return 0;
}

static int read_required_abi(Parser *parser, char *value) {
    parser->request->required_abi = value;
    return 0;
}

static int read_directory(Parser *parser, char *value) {
    parser->request->directory = value;
    return 0;
}

static int read_clear_environment(Parser *parser, char *value) {
    parser->request->clears_environment = true;
    return 0;
}

static int read_variable(Parser *parser, char *value) {
    parser->request->environment[parser->n_environment++] = value;
    return 0;
}

static int read_umask(Parser *parser, char *value) {
    mode_t mask;
    if (parse_mode(value, &mask) < 0 || mask > 0777)
        return -EINVAL;
    parser->request->attributes.umask = (OptionalInt){true, (int)mask};
    return 0;
}

static int read_nice(Parser *parser, char *value) {
    return parse_optional(value, -20, 19, &parser->request->attributes.nice);
}

static int read_oom_score(Parser *parser, char *value) {
    return parse_optional(value, -1000, 1000, &parser->request->attributes.oom_score_adjust);
}

static int read_scheduler(Parser *parser, char *value) {
    OptionalInt *policy = &parser->request->attributes.scheduling_policy;
    policy->set = true;
    if (parse_scheduling_policy(value, &policy->value) < 0)
        return -EINVAL;
    return policy->value == SCHED_FIFO || policy->value == SCHED_RR ? -EINVAL : 0;
}

static int read_extra_fd(Parser *parser, char *value) {
    Request *request = parser->request;
    if (request->n_extra_fds == ARRAY_SIZE(request->extra_fd_numbers))
        return -E2BIG;

    int *number = &request->extra_fd_numbers[request->n_extra_fds++];
    *number = FD_NUMBER_DIRECTORY;
    return text_equal(value, "cwd") ? 0 : parse_int(value, WIRE_STDIO_FDS, INT_MAX / 2, number);
}

static int read_keep_directory(Parser *parser, char *value) {
    parser->request->keeps_directory = true;
    return 0;
}

static int read_tied(Parser *parser, char *value) {
    parser->request->tied = true;
    return 0;
}

static int read_job_control(Parser *parser, char *value) {
    parser->request->job_control = true;
    return 0;
}

static int read_inherit_limits(Parser *parser, char *value) {
    parser->request->inherits_limits = true;
    return 0;
}

static int read_signal(Parser *parser, char *value) {
    char field[FIELD_SIZE];
    const char *list = value;

    if (!next_field(&list, field) || !list ||
        parse_int(field, -INT_MAX, INT_MAX, &parser->request->signal_pid) < 0)
        return -EINVAL;
    return parse_int(list, 1, NSIG - 1, &parser->request->signal_number);
}

/* An environment is most of a long request, so its row comes first. */
static const Option options[] = {
    {"--env=", 0, read_variable},
    {"--runtime-args", 0, read_runtime_args},
    {"--clear-env", 0, read_clear_environment},
    {"--chdir=", ONCE, read_directory},
    {"--umask=", ONCE, read_umask},
    {"--require-abi=", ONCE, read_required_abi},
    {"--nice=", ONCE, read_nice},
    {"--oom-score-adjust=", ONCE, read_oom_score},
    {"--scheduler=", ONCE, read_scheduler},
    {"--pass-fd=", 0, read_extra_fd},
    {"--keep-directory", 0, read_keep_directory},
    {"--tied", 0, read_tied},
    {"--job-control", 0, read_job_control},
    {"--inherit-limits", 0, read_inherit_limits},
    {"--signal=", ONCE, read_signal, COMMAND_SIGNAL},

    {"--setuid=", ONCE, read_uid},
    {"--setgid=", ONCE, read_gid},
    {"--setgroups=", ONCE, read_groups},
    {"--rlimit=", 0, read_limit},
    {"--capabilities=", ONCE, read_capabilities},
    {"--nice-name=", ONCE, read_name},
    {"--seinfo=", ONCE, read_seinfo},
    {"--invoke-with", ONCE, read_wrapper},
    {"--mount-external-", 0, read_storage_mode},
    {"--start-child-zygote", 0, read_child_zygote},

    {"--target-sdk-version=", ONCE | FOR_RUNTIME, read_sdk_version},
    {"--runtime-flags=", FOR_RUNTIME, read_runtime_flags},
    {"--enable-debugger", FOR_RUNTIME, read_debuggable},
    {"--enable-jdwp", FOR_RUNTIME, read_debuggable},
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

    {"--query-abi-list", 0, NULL, COMMAND_QUERY_ABI_LIST},
    {"--get-pid", 0, NULL, COMMAND_GET_PID},
    {"--preload-default", 0, NULL, COMMAND_PRELOAD_DEFAULT},
    {"--boot-completed", 0, NULL, COMMAND_BOOT_COMPLETED},
    {"--usap-pool-enabled=", 0, read_pool_enabled, COMMAND_ENABLE_POOL},
    {"--set-api-denylist-exemptions", FOR_RUNTIME, read_operands, COMMAND_SET_RUNTIME_OPTIONS},
    {"--set-api-blacklist-exemptions", FOR_RUNTIME, read_operands, COMMAND_SET_RUNTIME_OPTIONS},
    {"--hidden-api-log-sampling-rate=", FOR_RUNTIME, read_rate, COMMAND_SET_RUNTIME_OPTIONS},
    {"--hidden-api-statslog-sampling-rate=", FOR_RUNTIME, read_rate, COMMAND_SET_RUNTIME_OPTIONS},
    {"--preload-package", 0, read_operands, COMMAND_PRELOAD_PACKAGE},
    {"--preload-app", 0, read_operands, COMMAND_PRELOAD_APP},
};
_Static_assert(ARRAY_SIZE(options) <= 64, "Parser.seen has a bit for each");

static const Option *find_option(char *argument, char **ret_value) {
    for (const Option *option = options; option < options + ARRAY_SIZE(options); option++) {
        size_t length = strlen(option->name);
        bool is_prefix = strchr("=-", option->name[length - 1]);
        if (strncmp(argument, option->name, length + !is_prefix) == 0) {
            *ret_value = argument + length;
            return option;
        }
    }
    return NULL;
}

/* As on Android, options end at "--" or at the first word that is none. */
static int read_options(Parser *parser, Error *error) {
    Request *request = parser->request;

    while (!request->argv) {
        char *argument = *parser->next;
        char *value;
        const Option *option = argument ? find_option(argument, &value) : NULL;
        if (!option) {
            request->argv = parser->next + text_equal(argument, "--");
            break;
        }

        if (option->command != COMMAND_SPAWN && option->command != request->command) {
            request->command = option->command;
            parser->n_runtime_options = 0;
        }
        uint64_t bit = UINT64_C(1) << (option - options);
        if ((option->traits & ONCE) && (parser->seen & bit))
            return error_set(error, EINVAL, "%s is given twice", option->name);
        parser->seen |= bit;
        parser->next++;

        int r = option->read ? option->read(parser, value) : 0;
        if (r == -ENOMEM)
            return error_oom(error);
        if (r < 0)
            return error_set(error, EINVAL, "%.200s: bad or missing value", argument);
        /* One app's options must not ride along with those that are set for every app. */
        if ((option->traits & FOR_RUNTIME) && option->command == request->command)
            request->runtime_options[parser->n_runtime_options++] = argument;
    }
    request->runtime_options[parser->n_runtime_options] = NULL;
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
            r = parse_id(value, &child->first_id);
        else if ((value = text_after(*argument, "--uid-range-end=")))
            r = parse_id(value, &child->last_id);
        if (r < 0)
            return error_set(error, EINVAL, "%.200s: bad value", *argument);
    }

    if (text_is_empty(child->socket))
        return error_set(error, EINVAL, "a child zygote needs --zygote-socket= after its class");
    /* Android 9 gives no range, and means the isolated ids. */
    if (child->first_id == 0 && child->last_id == 0) {
        child->first_id = ISOLATED_IDS_START;
        child->last_id = ISOLATED_IDS_START + 9999;
    }
    if (child->first_id < ISOLATED_IDS_START || child->last_id < child->first_id)
        return error_set(error, EINVAL, "a child zygote's ids are a range from %d up",
                         ISOLATED_IDS_START);
    return 0;
}

static int check_spawn(const Parser *parser, Error *error) {
    Request *request = parser->request;

    if (!parser->has_runtime_args)
        return error_set(error, EINVAL, "a spawn request needs --runtime-args");
    if (!request->argv[0])
        return error_set(error, EINVAL, "the request names nothing to run");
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
    int r = read_options(&parser, error);
    if (r < 0)
        return r;
    return request->command == COMMAND_SPAWN ? check_spawn(&parser, error) : 0;
}

void request_done(Request *request) {
    free(request->arguments);
    free(request->groups);
    *request = (Request){0};
}
