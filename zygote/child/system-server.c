/* --start-system-server: the role that a zygote gives system_server when it has no supervisor. */
#include <libgen.h>
#include <poll.h>

#include "common/abi.h"
#include "common/fs.h"
#include "common/launch/accounts.h"
#include "common/launch/capabilities.h"
#include "common/launch/profile-names.h"
#include "common/log.h"
#include "common/paths.h"
#include "common/text.h"
#include "common/unix-socket.h"
#include "zygote/child/internal.h"

#define SYSTEM_USER "zygote-system"
#define OTHER_ZYGOTE_PATIENCE USEC_PER_MINUTE
#define OTHER_ZYGOTE_RETRY_MSEC 50

static int split_list(const char *list, char ***ret) {
    StrvBuilder words = {0};

    auto_free char *copy = strdup(text_or(list, ""));
    if (!copy)
        return -ENOMEM;
    for (char *rest = copy, *word; (word = strsep(&rest, ","));)
        if (word[0] != '\0')
            strv_add(&words, word);
    return strv_finish(&words, ret);
}

static int choose_user(const char *user, Profile *profile, Error *error) {
    if (!user && geteuid() != 0)
        return 0;
    int r = account_find_user(text_or(user, SYSTEM_USER), &profile->uid, &profile->gid, error);
    if (r != -ESRCH || user)
        return r;
    log_warning("there is no user " SYSTEM_USER ", so system_server runs as root, without "
                "capabilities; --system-server-user names another");
    return 0;
}

static int choose_groups(const char *list, Profile *profile, Error *error) {
    auto_strv char **names = NULL;
    gid_t *groups;

    if (!list)
        return 0;
    if (split_list(list, &names) < 0)
        return error_oom(error);
    int r = account_find_groups(names, &groups, &profile->n_groups, error);
    if (r < 0)
        return r;
    profile->set_groups = true;
    profile->groups = groups;
    return 0;
}

static int choose_capabilities(const char *list, Attributes *attributes, Error *error) {
    auto_strv char **names = NULL;

    if (split_list(list, &names) < 0)
        return error_oom(error);
    STRV_FOREACH(name, names) {
        unsigned number;
        if (parse_capability(name, &number) < 0)
            return error_set(error, EINVAL, "%s is not a capability", name);
        attributes->capabilities |= CAPABILITY(number);
    }
    attributes->set_capabilities = true;
    attributes->effective_capabilities = attributes->capabilities;
    return 0;
}

static bool zygote_answers(const char *address, usec_t deadline) {
    static const char query[] = "1\n--query-abi-list\n";
    char byte;

    auto_close int fd = unix_socket_connect(address, SOCK_STREAM | SOCK_NONBLOCK);
    struct pollfd watch = {.fd = fd, .events = POLLIN};
    return fd >= 0 && send(fd, query, strlen(query), MSG_NOSIGNAL) > 0 &&
           poll(&watch, 1, usec_poll_timeout(deadline)) > 0 && read(fd, &byte, 1) == 1;
}

/* As on Android, it carries on if the other zygote never comes. */
static void wait_for_zygote(const char *address) {
    usec_t deadline = usec_now() + OTHER_ZYGOTE_PATIENCE;

    while (!zygote_answers(address, deadline)) {
        if (usec_now() >= deadline) {
            log_warning("system_server starts without the zygote at %s", address);
            return;
        }
        (void)poll(NULL, 0, OTHER_ZYGOTE_RETRY_MSEC);
    }
}

/* Finds the other zygote, and the runtime directory, from where this one's socket is. */
static int look_around(const Heritage *heritage, Error *error) {
    const char *other = heritage->settings.system_server.other_socket;
    auto_free char *own = strdup(text_or(heritage->socket_path, ""));
    if (!own)
        return error_oom(error);

    bool is_primary = text_ends_with(own, "/zygote");
    char *directory = dirname(own);
    auto_free char *secondary = text_format("%s/zygote_secondary", directory);
    if (!secondary)
        return error_oom(error);
    if (!other && is_primary && access(secondary, F_OK) == 0)
        other = secondary;
    if (other)
        wait_for_zygote(other);

    if (text_ends_with(directory, "/" RUNTIME_SOCKET_DIR) &&
        setenv(RUNTIME_DIR_VARIABLE, dirname(directory), false) < 0)
        return error_oom(error);
    return 0;
}

int role_of_system_server(const Heritage *heritage, Role *role, Error *error) {
    const SystemServerSettings *settings = &heritage->settings.system_server;
    static char *argv[2];

    argv[0] = settings->target ? strdup(settings->target)
                               : install_path(abi_own()->libdir, "system_server.so");
    if (!argv[0])
        return error_oom(error);
    *role = (Role){.name = "system_server"};
    role->launch = (Launch){
        .argv = argv,
        .cgroup_fd = -1,
        .fds = {-1, STDOUT_FILENO, STDERR_FILENO},
        .n_fds = WIRE_STDIO_FDS,
        .profile = PROFILE_UNCHANGED,
    };

    Profile *profile = &role->launch.profile;
    int r = choose_user(settings->user, profile, error);
    if (r >= 0)
        r = choose_groups(settings->groups, profile, error);
    if (r >= 0)
        r = choose_capabilities(settings->capabilities, &profile->attributes, error);
    if (r >= 0)
        r = look_around(heritage, error);
    role->launch.environment = environ;
    return r;
}
