/* What each request does, and the reply that Android gives it. Spawns are in apps.c. */
#include <sys/stat.h>

#include "common/text.h"
#include "zygote/server/internal.h"

/* Android's usap_pool_size_max, for a pool that only a client has asked for. */
#define ANDROID_POOL_SIZE 3
#define RUNTIME_OPTION_SIZE_MAX ((size_t)64 * 1024)

static int enable_pool(Server *server, bool enabled, Error *error) {
    const Settings *settings = &server->heritage->settings;
    unsigned size = settings->pool_size > 0 ? settings->pool_size : ANDROID_POOL_SIZE;

    if (enabled && settings->is_child_zygote)
        return error_set(error, ENOTSUP, "a child zygote has no pool");
    pool_resize(server, enabled ? size : 0);
    return 0;
}

/* Each replaces an earlier one of its name. Operands become its value, with commas between. */
static int set_runtime_options(Server *server, char *const *options, char *const *operands,
                               Error *error) {
    auto_free char *value = strv_join(operands, ",");
    if (!value)
        return error_oom(error);

    STRV_FOREACH(option, options) {
        auto_free char *assignment =
            strchr(option, '=') ? strdup(option) : text_format("%s=%s", option, value);
        if (!assignment)
            return error_oom(error);
        if (strlen(assignment) > RUNTIME_OPTION_SIZE_MAX)
            return error_set(error, E2BIG, "a runtime option is over %zu bytes",
                             RUNTIME_OPTION_SIZE_MAX);
        strv_assign(&server->heritage->runtime_options, assignment);
    }
    pool_rebuild(server);
    return server->heritage->runtime_options.failed ? error_oom(error) : 0;
}

/* Whether only root can have put that file there. It cuts the path short as it goes. */
static bool is_roots_own(char *path) {
    for (char *slash; (slash = strrchr(path, '/')); *slash = '\0') {
        struct stat file;
        if (lstat(path, &file) < 0 || file.st_uid != 0 || S_ISLNK(file.st_mode))
            return false;
        bool is_sticky_directory = S_ISDIR(file.st_mode) && (file.st_mode & S_ISVTX);
        if ((file.st_mode & (S_IWGRP | S_IWOTH)) && !is_sticky_directory)
            return false;
    }
    return true;
}

/* The operands are a package, its library directory, a library's name and a cache key. */
static int preload_package(Connection *connection, char *const *operands, Error *error) {
    Server *server = connection->server;

    if (strv_length(operands) < 3)
        return error_set(error, EINVAL, "--preload-package lacks arguments");
    /* Android 8 names no library. */
    if (strv_length(operands) == 3)
        return 0;

    auto_free char *given = text_format("%s/%s", operands[1], operands[2]);
    auto_free char *path = given ? realpath(given, NULL) : NULL;
    auto_free char *walked = path ? strdup(path) : NULL;
    if (!walked)
        return error_errno(error, errno, "cannot find %s in %s", operands[2], operands[1]);
    /* Its initialisers run with CAP_SETUID. */
    if (!access_is_trusted(&server->access, &connection->peer) && !is_roots_own(walked))
        return error_set(error, EPERM, "%s can be changed by users other than root", path);

    int r = preload_add_library(server->heritage->preload, path, error);
    if (r == -ENOTRECOVERABLE)
        server_finish(server, EXIT_FAILURE);
    return r;
}

/* Carries out a request that changes the zygote for everybody. */
static int manage(Connection *connection, const Request *request, Error *error) {
    Server *server = connection->server;

    if (!access_may_manage(&server->access, &connection->peer))
        return error_set(error, EPERM, "uid %u may not change the zygote", connection->peer.uid);
    if (request->command == COMMAND_ENABLE_POOL)
        return enable_pool(server, request->pool_enabled, error);
    if (request->command == COMMAND_SET_OPTIONS)
        return set_runtime_options(server, request->runtime_options, request->argv, error);

    if (!server->heritage->settings.is_child_zygote)
        return error_set(error, ENOTSUP, "only a child zygote preloads an app or a package");
    if (request->command == COMMAND_PRELOAD_APP)
        return set_runtime_options(server, (char *[]){"--preload-app", NULL}, request->argv, error);
    return preload_package(connection, request->argv, error);
}

static void reply_to_management(Connection *connection, const Request *request, int32_t success,
                                int32_t failure) {
    Error error;

    if (manage(connection, request, &error) < 0)
        reply_refuse_command(connection, failure, error.text);
    else
        reply_number(connection, success);
}

void command_run(Connection *connection, const Request *request) {
    Server *server = connection->server;
    char digits[16];
    Error error;
    int r;

    switch (request->command) {
    case COMMAND_SPAWN:
        app_spawn(connection, request);
        break;
    case COMMAND_SIGNAL:
        app_signal(connection, request->signal_pid, request->signal_number);
        break;
    case COMMAND_QUERY_ABI_LIST:
        reply_text(connection, server->heritage->settings.abi_list);
        break;
    case COMMAND_GET_PID:
        snprintf(digits, sizeof(digits), "%d", server->heritage->zygote_pid);
        reply_text(connection, digits);
        break;
    case COMMAND_PRELOAD_DEFAULT:
        r = server_preload(server, &error);
        reply_number(connection, r < 0 ? -1 : r == 0);
        break;
    case COMMAND_BOOT_COMPLETED:
        reply_number(connection, 0);
        break;
    case COMMAND_ENABLE_POOL:
    case COMMAND_SET_OPTIONS:
        reply_to_management(connection, request, 0, -1);
        break;
    case COMMAND_PRELOAD_PACKAGE:
    case COMMAND_PRELOAD_APP:
        reply_to_management(connection, request, 1, 0);
        break;
    }
}
