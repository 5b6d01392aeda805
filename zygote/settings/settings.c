#include "zygote/settings/settings.h"

#include <limits.h>
#include <stddef.h>

#include "common/abi.h"
#include "common/launch/accounts.h"
#include "common/launch/profile-names.h"
#include "common/log.h"
#include "common/parse.h"
#include "common/text.h"
#include "zygote/protocol/values.h"

#define POOL_SIZE_MAX 100

typedef struct Option {
    const char *name;
    const char *placeholder; /* NULL if it takes no value */
    const char *help;        /* NULL if it is not for people */
    ValueReader *read;
    size_t offset; /* of the reader's field; without one, that is all of the settings */
} Option;

static int read_list(const char *value, void *field, Error *error) {
    strv_add(field, value);
    return ((StrvBuilder *)field)->failed ? error_oom(error) : 0;
}

static int read_pool_size(const char *value, void *field, Error *error) {
    return value_parse_number(value, 0, POOL_SIZE_MAX, field, error);
}

static int read_maximum(const char *value, void *field, Error *error) {
    return value_parse_number(value, 1, INT_MAX, field, error);
}

static int read_descriptor(const char *value, void *field, Error *error) {
    return value_parse_number(value, STDERR_FILENO + 1, INT_MAX, field, error);
}

static int read_duration(const char *value, void *field, Error *error) {
    return parse_duration(value, field) < 0 ? error_set(error, EINVAL, "expected a duration") : 0;
}

static int read_size(const char *value, void *field, Error *error) {
    return parse_size(value, field) < 0 ? error_set(error, EINVAL, "expected a size") : 0;
}

static int read_wrapper(const char *value, void *field, Error *error) {
    if (!strchr(value, '='))
        return error_set(error, EINVAL, "expected NAME=COMMAND");
    strv_assign(field, value);
    return ((StrvBuilder *)field)->failed ? error_oom(error) : 0;
}

static int read_grant(const char *value, void *field, Error *error) {
    Settings *settings = field;
    const char *equals = strchr(value, '=');
    IdRange range;

    if (!equals || parse_id_range(equals + 1, &range) < 0)
        return error_set(error, EINVAL, "expected USER=FIRST-LAST, a range of ids without 0");
    auto_free char *user = strndup(value, equals - value);
    if (!user)
        return error_oom(error);

    IdGrant grant = {.first = range.first, .last = range.last};
    int r = account_find_user(user, &grant.peer, NULL, error);
    if (r == -ESRCH) {
        log_warning("there is no user %s, so nobody is given the ids from %u to %u", user,
                    grant.first, grant.last);
        return 0;
    }
    if (r < 0)
        return r;

    IdGrant *grants = reallocarray(settings->grants, settings->n_grants + 1, sizeof(grant));
    if (!grants)
        return error_oom(error);
    settings->grants = grants;
    grants[settings->n_grants++] = grant;
    return 0;
}

static int read_storage(const char *value, void *field, Error *error) {
    Settings *settings = field;

    auto_free char *copy = strdup(value);
    if (!copy)
        return error_oom(error);
    char *rest = copy;
    const char *mode = storage_mode_find(strsep(&rest, ":"));
    const char *source = strsep(&rest, ":");
    const char *target = strsep(&rest, ":");
    if (!mode)
        return error_set(error, EINVAL, "%s is not a mode of --mount-external-MODE", copy);
    if (!target || source[0] != '/' || target[0] != '/' || (rest && !text_equal(rest, "ro")))
        return error_set(error, EINVAL, "expected MODE:SOURCE:TARGET[:ro], with absolute paths");

    StorageMount *mounts = reallocarray(settings->mounts, settings->n_mounts + 1, sizeof(*mounts));
    if (!mounts)
        return error_oom(error);
    settings->mounts = mounts;
    StorageMount *mount = &mounts[settings->n_mounts++];
    *mount = (StorageMount){mode, strdup(source), strdup(target), rest != NULL};
    return mount->source && mount->target ? 0 : error_oom(error);
}

#define AT(member) offsetof(Settings, member)

static const Option options[] = {
    {"--zygote", NULL, "Serve requests", value_read_flag, AT(is_zygote)},
    {"--application", NULL, "Run TARGET in this process (the default)"},
    {"--nice-name", "NAME", "This process's name", value_read_text, AT(nice_name)},
    {"--socket-name", "NAME", "The socket from init, or a path to bind", value_read_text,
     AT(socket_name)},
    {"--abi-list", "LIST", "The answer to --query-abi-list", value_read_text, AT(abi_list)},
    {"--enable-lazy-preload", NULL, "Preload on first use", value_read_flag, AT(lazy_preload)},
    {"--exit-socket", "PATH", "Send a datagram there for each exit", value_read_text,
     AT(exit_socket)},

    {"--start-system-server", NULL, "Fork system_server, and exit when it ends", value_read_flag,
     AT(system_server.start)},
    {"--system-server", "TARGET", "What to run as system_server", value_read_text,
     AT(system_server.target)},
    {"--system-server-user", "USER", "Its user", value_read_text, AT(system_server.user)},
    {"--system-server-groups", "LIST", "Its groups", value_read_text, AT(system_server.groups)},
    {"--system-server-capabilities", "LIST", "Its capabilities", value_read_text,
     AT(system_server.capabilities)},
    {"--other-zygote", "PATH", "The socket that it waits for", value_read_text,
     AT(system_server.other_socket)},

    {"--pool", "N", "Keep N children parked", read_pool_size, AT(pool_size)},
    {"--pool-refill-delay", "TIME", "How long after a spawn to refill", read_duration,
     AT(pool_refill_delay)},
    {"--pool-socket", "NAME", "Android's usap_pool socket", value_read_text, AT(pool_socket_name)},
    {"--java-pool", "N", "Keep up to N Java VMs waiting", read_pool_size, AT(java_pool_size)},
    {"--java-pool-memory", "SIZE", "The most that one may hold", read_size, AT(java_pool_memory)},
    {"--java-pool-idle", "TIME", "How long one waits for an app", read_duration,
     AT(java_pool_idle)},

    {"--allow-ids", "USER=FIRST-LAST", "Let USER start apps under these ids", read_grant},
    {"--start-timeout", "TIME", "Kill an app that takes longer to load", read_duration,
     AT(start_timeout)},
    {"--max-connections", "N", "For all users but root together", read_maximum,
     AT(max_connections)},
    {"--max-connections-per-user", "N", "For each of them", read_maximum,
     AT(max_connections_per_user)},
    {"--max-children-per-user", "N", "Live apps that each of them asked for", read_maximum,
     AT(max_children_per_user)},

    {"--app-rlimit", "RESOURCE,SOFT,HARD", "A limit for apps", value_read_limit,
     AT(app_attributes)},
    {"--app-nice", "N", "Their nice value", value_read_nice, AT(app_attributes)},
    {"--app-scheduler", "POLICY", "Their scheduling policy", value_read_scheduler,
     AT(app_attributes)},
    {"--app-oom-score-adjust", "N", "Their OOM score adjustment", value_read_oom_score,
     AT(app_attributes)},
    {"--app-umask", "MASK", "Their umask", value_read_umask, AT(app_attributes)},
    {"--app-no-new-privileges", NULL, "Make set-id programs powerless for them", value_read_flag,
     AT(app_attributes.no_new_privileges)},
    {"--app-seccomp", "PROFILE", "Their system call filter", value_read_text, AT(app_seccomp)},
    {"--app-cgroups", "yes|no", "Whether each gets a cgroup", value_read_boolean, AT(app_cgroups)},
    {"--seapp-contexts", "FILE", "Where their SELinux labels come from", value_read_text,
     AT(seapp_contexts)},
    {"--storage", "MODE:SOURCE:TARGET[:ro]", "A bind mount for --mount-external-MODE",
     read_storage},
    {"--wrap", "NAME=COMMAND", "What the property wrap.NAME does", read_wrapper, AT(wrappers)},

    /* How a zygote starts itself under a wrapper. */
    {"--report-fd", "FD", NULL, read_descriptor, AT(report_fd)},
    {"--request-option", "WORD", NULL, read_list, AT(request_options)},
};

void settings_print_usage(FILE *stream) {
    const char *program = abi_own()->zygote;

    fprintf(stream,
            "Usage: %s [RUNTIME-OPTION]... DIRECTORY --zygote [OPTION]...\n"
            "       %s [RUNTIME-OPTION]... DIRECTORY [OPTION]... TARGET [ARG]...\n\n",
            program, program);
    for (const Option *option = options; option < options + ARRAY_SIZE(options); option++) {
        if (!option->help)
            continue;
        int width = fprintf(stream, "  %s%s%s", option->name, option->placeholder ? "=" : "",
                            text_or(option->placeholder, ""));
        fprintf(stream, "%*s%s\n", MAX(38 - width, 2), "", option->help);
    }
    fprintf(stream, "%s\nSee zygote(8).\n", preload_usage);
}

static int take_option(Settings *settings, Preload *preload, const char *word, Error *error) {
    for (const Option *option = options; option < options + ARRAY_SIZE(options); option++) {
        const char *rest = text_after(word, option->name);
        if (!rest || (*rest != '\0' && *rest != '='))
            continue;
        if (option->placeholder && (*rest == '\0' || rest[1] == '\0'))
            return error_set(error, EINVAL, "expected %s=%s", option->name, option->placeholder);
        if (!option->placeholder && *rest != '\0')
            return error_set(error, EINVAL, "%s takes no value", option->name);

        void *field = (char *)settings + option->offset;
        int r = option->read ? option->read(rest + (*rest == '='), field, error) : 0;
        return r < 0 ? error_wrap(error, r, "%s", word) : 0;
    }

    int r = preload_take_option(preload, word, error);
    if (r <= 0)
        return r < 0 ? r : error_set(error, EINVAL, "unknown option %s", word);
    return read_list(word, &settings->preload_options, error);
}

/* Everything ahead of the parent directory. Returns how many words that is. */
static int take_runtime_options(Settings *settings, char **words) {
    StrvBuilder taken = {0};
    int count = 0;

    while (words[count] && words[count][0] == '-') {
        const char *word = words[count++];
        if (text_equal(word, "--"))
            break;
        strv_add(&taken, word);
        if ((text_equal(word, "-cp") || text_equal(word, "-classpath")) && words[count])
            strv_add(&taken, words[count++]);
    }
    int r = strv_finish(&taken, &settings->runtime_options);
    return r < 0 ? r : count;
}

static int check_mode(const Settings *settings, Error *error) {
    if (settings->is_zygote && settings->argv[0])
        return error_set(error, EINVAL, "--zygote runs no target, but %s was given",
                         settings->argv[0]);
    if (!settings->is_zygote && !settings->argv[0])
        return error_set(error, EINVAL, "give --zygote or a target, after the parent directory");
    return 0;
}

int settings_parse(Settings *settings, char **words, Preload **ret_preload, Error *error) {
    AUTO(preload_free) Preload *preload = NULL;

    *settings = (Settings){
        .socket_name = "zygote",
        .abi_list = abi_own()->names,
        .pool_refill_delay = 10 * USEC_PER_MSEC,
        .java_pool_memory = (uint64_t)128 << 20,
        .java_pool_idle = 600 * USEC_PER_SEC,
        .start_timeout = 30 * USEC_PER_SEC,
        .max_connections = 2048,
        .max_connections_per_user = 256,
        .max_children_per_user = 4096,
        .app_cgroups = true,
        .report_fd = -1,
    };
    int r = take_runtime_options(settings, words);
    if (r < 0 || preload_new(settings->runtime_options, &preload) < 0)
        return error_oom(error);
    words += r;
    if (!*words)
        return error_set(error, EINVAL, "the parent directory is missing; options follow it");
    settings->parent_directory = *words++;

    while (*words && text_after(*words, "--")) {
        const char *word = *words++;
        if (text_equal(word, "--"))
            break;
        r = take_option(settings, preload, word, error);
        if (r < 0)
            return r;
    }
    settings->argv = words;
    if (settings->start_timeout == 0)
        settings->start_timeout = USEC_INFINITY;
    if (settings->java_pool_idle == 0)
        settings->java_pool_idle = USEC_INFINITY;

    r = settings->java_pool_size > 0 ? take_option(settings, preload, "--runtime=java", error) : 0;
    if (r >= 0)
        r = check_mode(settings, error);
    if (r >= 0)
        *ret_preload = TAKE(preload);
    return r;
}
