#include "supervisor/host/base/sockets.h"

#include <selinux/selinux.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include "common/fs.h"
#include "common/launch/capabilities.h"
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

typedef struct Owner {
    uid_t uid;
    gid_t gid;
} Owner;

/* The file is born with its owner, so that an early client is never denied, and nobody else is ever
 * let in. Changing the file-system ids resets three other things, which are put back. */
static int bind_as(Owner owner, int fd, const struct sockaddr_un *address, socklen_t length) {
    int dumpable = prctl(PR_GET_DUMPABLE, 0L, 0L, 0L, 0L);
    int parent_death_signal = 0;
    Capabilities held;

    if ((owner.uid == ID_UNCHANGED && owner.gid == ID_UNCHANGED) || capabilities_get(&held) < 0)
        return or_errno(bind(fd, (const struct sockaddr *)address, length));
    (void)prctl(PR_GET_PDEATHSIG, &parent_death_signal, 0L, 0L, 0L);
    Owner own = {(uid_t)setfsuid(owner.uid), (gid_t)setfsgid(owner.gid)};
    (void)capabilities_set(held);
    int r = or_errno(bind(fd, (const struct sockaddr *)address, length));

    (void)setfsuid(own.uid);
    (void)setfsgid(own.gid);
    (void)capabilities_set(held);
    (void)prctl(PR_SET_DUMPABLE, (long)dumpable, 0L, 0L, 0L);
    (void)prctl(PR_SET_PDEATHSIG, (long)parent_death_signal, 0L, 0L, 0L);
    return r;
}

static int bind_with_mode(BoundSocket *bound, Owner owner, mode_t mode, Error *error) {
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
    int r = bind_as(owner, bound->fd, &address, (socklen_t)length);
    umask(saved);
    if (r >= 0)
        r = or_errno(lstat(bound->path, &node));
    if (r < 0)
        return error_errno(error, r, "cannot bind %s", bound->path);
    bound->inode = node.st_ino;
    return 0;
}

/* A set-group-id directory or a default ACL may have had other ideas, or it may not be ours to
 * give. */
static int open_to_owner(const BoundSocket *bound, const SocketConfig *config, Owner owner,
                         Error *error) {
    if ((config->user || config->group) && lchown(bound->path, owner.uid, owner.gid) < 0)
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
    Owner owner;

    /* A cleaner of temporary files may have removed it. */
    (void)directory_make(directory, 0755);
    bound.path = text_format("%s/%s", directory, config->name);
    int r = bound.path ? bound.fd : error_oom(error);
    if (r >= 0)
        r = owner_resolve(config->user, config->group, &owner.uid, &owner.gid, error);
    if (r >= 0)
        r = bind_with_mode(&bound, owner, config->mode, error);
    if (r >= 0)
        r = open_to_owner(&bound, config, owner, error);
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
