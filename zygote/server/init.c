#include "zygote/server/init.h"

#include <limits.h>
#include <sys/stat.h>

#include "common/control/control.h"
#include "common/fs.h"
#include "common/launch/variables.h"
#include "common/parse.h"
#include "common/text.h"
#include "common/unix-socket.h"

#define LISTEN_FDS_START 3

static int number_in(const char *variable) {
    uint64_t number;
    return parse_unsigned(text_or(getenv(variable), ""), INT_MAX, &number) < 0 ? -1 : (int)number;
}

int init_control_fd(void) {
    return number_in(CONTROL_FD_VARIABLE);
}

int init_copy_fd(void) {
    return number_in(CONTROL_COPY_FD_VARIABLE);
}

static int count_from_systemd(void) {
    return number_in("LISTEN_PID") == getpid() ? number_in("LISTEN_FDS") : 0;
}

/* By FileDescriptorName=, which is the socket unit's name unless it is set. */
static int find_from_systemd(const char *name) {
    const char *names = text_or(getenv("LISTEN_FDNAMES"), "");

    for (int index = 0; index < count_from_systemd() && *names != '\0'; index++) {
        const char *rest = text_after(names, name);
        rest = rest ? text_or(text_after(rest, ".socket"), rest) : NULL;
        if (rest && (*rest == ':' || *rest == '\0'))
            return LISTEN_FDS_START + index;
        names += strcspn(names, ":");
        names += *names == ':';
    }
    return -1;
}

static int find_inherited(const char *name) {
    int fd = number_in(variable_for_socket(name).text);
    return fd >= 0 ? fd : find_from_systemd(name);
}

static bool is_address(const char *name) {
    return name[0] == '@' || strchr(name, '/');
}

static bool is_abandoned_socket(const char *path) {
    struct stat file;

    if (lstat(path, &file) < 0 || !S_ISSOCK(file.st_mode))
        return false;
    auto_close int fd = unix_socket_connect(path, SOCK_STREAM | SOCK_NONBLOCK);
    return fd == -ECONNREFUSED;
}

static int bind_own(Init *init, const char *address, Error *error) {
    bool is_path = address[0] != '@';

    if (is_path && is_abandoned_socket(address))
        (void)unlink(address);
    int fd = unix_socket_bind(address, SOCK_STREAM);
    if (fd < 0)
        return error_errno(error, fd, "cannot bind the socket %s", address);
    if (is_path)
        strv_add(&init->bound_paths, address);
    return fd;
}

static int open_socket(Init *init, const char *name, int inherited, Error *error) {
    int type;

    if (inherited < 0 && !is_address(name))
        return error_set(
            error, ENOENT,
            "no socket named %s was passed (%s or LISTEN_FDS); to make one, name it by a path",
            name, variable_for_socket(name).text);
    auto_close int fd = is_address(name) ? bind_own(init, name, error) : inherited;
    if (fd < 0)
        return fd;

    if (getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof(type)}) < 0 ||
        type != SOCK_STREAM)
        return error_set(error, ENOTSOCK, "%s (descriptor %d) is not a stream socket", name, fd);
    if (listen(fd, SOMAXCONN) < 0 || fcntl(fd, F_SETFD, FD_CLOEXEC) < 0)
        return error_errno(error, errno, "cannot listen on the socket %s", name);
    return take_fd(&fd);
}

int init_take_sockets(Init *init, const char *name, const char *pool_name, Error *error) {
    int inherited = find_inherited(name);
    if (inherited < 0 && count_from_systemd() == 1)
        inherited = LISTEN_FDS_START;
    init->socket_fd = open_socket(init, name, inherited, error);
    if (init->socket_fd < 0)
        return init->socket_fd;

    STRV_FOREACH(usual, ((char *[]){"usap_pool_primary", "usap_pool_secondary", NULL}))
        if (!pool_name && find_inherited(usual) >= 0)
            pool_name = usual;
    if (!pool_name)
        return 0;
    init->pool_socket_fd = open_socket(init, pool_name, find_inherited(pool_name), error);
    return MIN(init->pool_socket_fd, 0);
}

void init_clean_environment(Init *init) {
    init->notify_socket = getenv("NOTIFY_SOCKET");
    if (!environ)
        return;

    char **kept = environ;
    STRV_FOREACH(assignment, environ)
        if (!variable_is_from_init(assignment))
            *kept++ = assignment;
    *kept = NULL;
}

char *init_socket_path(const Init *init) {
    struct sockaddr_un name = {0};

    if (getsockname(init->socket_fd, (struct sockaddr *)&name, &(socklen_t){sizeof(name)}) < 0 ||
        name.sun_path[0] == '\0')
        return NULL;
    return strndup(name.sun_path, sizeof(name.sun_path));
}

void init_notify_ready(const Init *init) {
    (void)unix_socket_send_text(text_or(init->notify_socket, ""), "READY=1");
}

void init_done(Init *init) {
    STRV_FOREACH(path, init->bound_paths.items)
        (void)unlink(path);
    strv_builder_done(&init->bound_paths);
}
