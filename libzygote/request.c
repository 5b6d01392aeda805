/* A request is a list of the protocol's arguments in the making. */
#include "common/text.h"
#include "libzygote/internal.h"

static const struct {
    unsigned flag;
    const char *argument;
} flag_arguments[] = {
    {ZYGOTE_TIED, "--tied"},
    {ZYGOTE_JOB_CONTROL, "--job-control"},
    {ZYGOTE_INHERIT_LIMITS, "--inherit-limits"},
    {ZYGOTE_REPORT_WAY, "--report-way"},
    {ZYGOTE_DRY_RUN, "--dry-run"},
};

int zygote_request_new(char *const *argv, ZygoteRequest **ret) {
    if (strv_length(argv) == 0)
        return -EINVAL;
    auto_free ZygoteRequest *request = calloc(1, sizeof(*request));
    if (!request)
        return -ENOMEM;

    StrvBuilder copy = {0};
    strv_add_all(&copy, argv);
    int r = strv_finish(&copy, &request->argv);
    if (r < 0)
        return r;
    *ret = TAKE(request);
    return 0;
}

void zygote_request_free(ZygoteRequest *request) {
    if (!request)
        return;
    strv_free(request->argv);
    strv_free(request->environment_options);
    strv_builder_done(&request->options);
    free(request->abi);
    free(request->zygote);
    free(request);
}

static int set_option(ZygoteRequest *request, const char *name, const char *value) {
    if (!value)
        return -EINVAL;
    strv_assignf(&request->options, "%s=%s", name, value);
    return request->options.failed ? -ENOMEM : 0;
}

static int set_number(ZygoteRequest *request, const char *name, uint32_t value) {
    char digits[16];
    snprintf(digits, sizeof(digits), "%u", value);
    return set_option(request, name, digits);
}

int zygote_request_set_abi(ZygoteRequest *request, const char *abi) {
    int r = set_option(request, "--require-abi", abi);
    return r < 0 ? r : text_replace(&request->abi, abi);
}

int zygote_request_set_zygote(ZygoteRequest *request, const char *service) {
    return text_is_empty(service) ? -EINVAL : text_replace(&request->zygote, service);
}

int zygote_request_set_name(ZygoteRequest *request, const char *name) {
    return set_option(request, "--nice-name", name);
}

int zygote_request_set_ids(ZygoteRequest *request, uid_t uid, gid_t gid) {
    int r = set_number(request, "--setuid", uid);
    return r < 0 ? r : set_number(request, "--setgid", gid);
}

int zygote_request_set_groups(ZygoteRequest *request, const gid_t *groups, size_t n_groups) {
    StrvBuilder builder = {0};
    auto_strv char **numbers = NULL;

    for (size_t i = 0; i < n_groups; i++)
        strv_addf(&builder, "%u", groups[i]);
    int r = strv_finish(&builder, &numbers);
    if (r < 0)
        return r;
    auto_free char *list = strv_join(numbers, ",");
    return list ? set_option(request, "--setgroups", list) : -ENOMEM;
}

int zygote_request_set_environment(ZygoteRequest *request, char *const *environment) {
    StrvBuilder builder = {0};
    char **options;

    strv_add(&builder, "--clear-env");
    STRV_FOREACH(assignment, environment)
        strv_addf(&builder, "--env=%s", assignment);
    int r = strv_finish(&builder, &options);
    if (r < 0)
        return r;
    strv_free(request->environment_options);
    request->environment_options = options;
    return 0;
}

int zygote_request_set_directory(ZygoteRequest *request, const char *path) {
    return set_option(request, "--chdir", path);
}

int zygote_request_set_umask(ZygoteRequest *request, mode_t mask) {
    char digits[16];
    snprintf(digits, sizeof(digits), "%o", mask);
    return mask > 0777 ? -EINVAL : set_option(request, "--umask", digits);
}

int zygote_request_set_flags(ZygoteRequest *request, unsigned flags) {
    unsigned unknown = flags;
    for (size_t i = 0; i < ARRAY_SIZE(flag_arguments); i++)
        unknown &= ~flag_arguments[i].flag;
    if (unknown != 0)
        return -EINVAL;
    request->flags = flags;
    return 0;
}

int zygote_request_set_stdio(ZygoteRequest *request, int input, int output, int error) {
    if (input < 0 || output < 0 || error < 0)
        return -EBADF;
    request->fds[STDIN_FILENO] = input;
    request->fds[STDOUT_FILENO] = output;
    request->fds[STDERR_FILENO] = error;
    request->has_stdio = true;
    return 0;
}

static int pass_fd(ZygoteRequest *request, int fd, const char *place) {
    if (fd < 0)
        return -EBADF;
    if (!request->has_stdio)
        return -EINVAL;
    if (WIRE_STDIO_FDS + request->n_extra_fds == WIRE_REQUEST_FDS_MAX)
        return -E2BIG;

    strv_addf(&request->options, "--pass-fd=%s", place);
    request->fds[WIRE_STDIO_FDS + request->n_extra_fds++] = fd;
    return request->options.failed ? -ENOMEM : 0;
}

int zygote_request_add_fd(ZygoteRequest *request, int fd, int number) {
    char digits[16];
    snprintf(digits, sizeof(digits), "%d", number);
    return number < WIRE_STDIO_FDS ? -EINVAL : pass_fd(request, fd, digits);
}

/* For a place that holds one descriptor, the last that was set. */
static int pass_only_fd(ZygoteRequest *request, int fd, const char *place, int **slot) {
    if (fd >= 0 && *slot) {
        **slot = fd;
        return 0;
    }
    int r = pass_fd(request, fd, place);
    if (r >= 0)
        *slot = &request->fds[WIRE_STDIO_FDS + request->n_extra_fds - 1];
    return r;
}

int zygote_request_set_directory_fd(ZygoteRequest *request, int fd) {
    return pass_only_fd(request, fd, "cwd", &request->directory_fd);
}

int zygote_request_set_terminal(ZygoteRequest *request, int fd) {
    return pass_only_fd(request, fd, "tty", &request->terminal_fd);
}

int zygote_request_add_argument(ZygoteRequest *request, const char *argument) {
    if (!argument)
        return -EINVAL;
    strv_add(&request->options, argument);
    return request->options.failed ? -ENOMEM : 0;
}

int request_encode(const ZygoteRequest *request, Buffer *buffer) {
    size_t n_most = 2 + ARRAY_SIZE(flag_arguments) + request->options.count +
                    strv_length(request->environment_options);
    auto_free const char **options = calloc(n_most, sizeof(*options));
    if (!options || request->options.failed)
        return -ENOMEM;

    const char **next = options;
    *next++ = "--runtime-args";
    for (size_t i = 0; i < ARRAY_SIZE(flag_arguments); i++)
        if (request->flags & flag_arguments[i].flag)
            *next++ = flag_arguments[i].argument;
    STRV_FOREACH(option, request->environment_options)
        *next++ = option;
    for (size_t i = 0; i < request->options.count; i++)
        *next++ = request->options.items[i];
    return wire_append_request(buffer, (char *const *)options, request->argv);
}
