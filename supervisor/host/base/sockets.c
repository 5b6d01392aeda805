#include "supervisor/host/base/sockets.h"

#include <selinux/selinux.h>
#include <sys/stat.h>

#include "common/fs.h"
#include "common/text.h"
#include "common/unix-socket.h"
#include "supervisor/host/base/identity.h"

static int create(const SocketConfig *config, Error *error) {
    bool labelled = config->selinux_label && is_selinux_enabled() > 0;
    const int on = 1;

    if (labelled && setsockcreatecon(config->selinux_label) < 0)
        return error_errno(error, errno, "cannot use the label %s", config->selinux_label);
    auto_close int fd = or_errno(socket(AF_UNIX, config->type | SOCK_CLOEXEC, 0));
    if (labelled)
        (void)setsockcreatecon(NULL);
    if (fd < 0)
        return error_errno(error, fd, "cannot create it");
    if (config->pass_credentials && setsockopt(fd, SOL_SOCKET, SO_PASSCRED, &on, sizeof(on)) < 0)
        return error_errno(error, errno, "cannot ask for credentials");
    return take_fd(&fd);
}

/* A stream refuses clients until it listens, and they try again, as they would not if its mode
 * denied them. A datagram socket has only its mode to keep it closed until it has its owner. */
static mode_t first_mode(const SocketConfig *config) {
    return config->type == SOCK_DGRAM && (config->user || config->group) ? 0 : config->mode;
}

static int bind_with_mode(BoundSocket *bound, mode_t mode, Error *error) {
    struct sockaddr_un address;
    struct stat node;

    int length = unix_socket_address(bound->path, &address);
    if (length < 0)
        return error_set(error, ENAMETOOLONG,
                         "%s is longer than the %zu bytes that a socket's path may have; choose a "
                         "shorter runtime directory",
                         bound->path, sizeof(address.sun_path) - 1);

    (void)unlink(bound->path);
    mode_t saved = umask(~mode & 0777);
    int r = or_errno(bind(bound->fd, (struct sockaddr *)&address, (socklen_t)length));
    umask(saved);
    if (r >= 0)
        r = or_errno(lstat(bound->path, &node));
    if (r < 0)
        return error_errno(error, r, "cannot bind %s", bound->path);
    bound->inode = node.st_ino;
    return 0;
}

static int open_to_owner(const BoundSocket *bound, const SocketConfig *config, Error *error) {
    uid_t uid;
    gid_t gid;

    int r = owner_resolve(config->user, config->group, &uid, &gid, error);
    if (r < 0)
        return r;
    if ((config->user || config->group) && lchown(bound->path, uid, gid) < 0)
        return error_errno(error, errno, "cannot change its owner");
    if (chmod(bound->path, config->mode) < 0)
        return error_errno(error, errno, "cannot set its mode to %04o", config->mode);
    if (config->type != SOCK_DGRAM && listen(bound->fd, SOMAXCONN) < 0)
        return error_errno(error, errno, "cannot listen");
    return 0;
}

int bound_socket_open(const char *directory, const SocketConfig *config, BoundSocket *ret,
                      Error *error) {
    static uint64_t last_serial;
    BoundSocket bound = {.fd = create(config, error), .serial = ++last_serial};

    /* A cleaner of temporary files may have removed it. */
    (void)directory_make(directory, 0755);
    bound.path = text_format("%s/%s", directory, config->name);
    int r = bound.path ? bound.fd : error_oom(error);
    if (r >= 0)
        r = bind_with_mode(&bound, first_mode(config), error);
    if (r >= 0)
        r = open_to_owner(&bound, config, error);
    if (r < 0) {
        bound_socket_done(&bound);
        return error_wrap(error, r, "socket %s", config->name);
    }
    *ret = bound;
    return 0;
}

bool bound_socket_has_its_name(const BoundSocket *bound) {
    struct stat node;
    return bound->path && lstat(bound->path, &node) == 0 && node.st_ino == bound->inode;
}

void bound_socket_done(BoundSocket *bound) {
    if (bound_socket_has_its_name(bound))
        (void)unlink(bound->path);
    close_fd(&bound->fd);
    free(TAKE(bound->path));
}
